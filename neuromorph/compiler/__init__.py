"""Network -> Plan: times become whole steps, wiring is drawn, and noise gets its keys."""

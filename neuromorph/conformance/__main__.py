"""``python -m neuromorph.conformance BACKEND`` runs every case, and fails if any does."""

import sys
from argparse import ArgumentParser

from neuromorph.conformance import CASES, INEXACT
from neuromorph.errors import NeuromorphError, UnsupportedError
from neuromorph.run.backend import get_backend
from neuromorph.support import registry

parser = ArgumentParser(prog="python -m neuromorph.conformance", description=__doc__)
parser.add_argument("backend", choices=registry.backend_names())
backend, failures = parser.parse_args().backend, 0
for name, case in (CASES if get_backend(backend).exact else INEXACT).items():
    try:
        case(backend)
        print(f"passed       {name}")
    except UnsupportedError:
        print(f"unsupported  {name}")
    except (AssertionError, NeuromorphError) as error:
        print(f"FAILED       {name}: {error}")
        failures += 1
sys.exit(failures > 0)

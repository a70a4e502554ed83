"""Reads HTML as a browser would, for tests of reports."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

PASSIVE = "html|head|meta|title|style|body|main|footer|div|h1|h2|h3|p|figure|img|figcaption|"
PASSIVE += "table|thead|tbody|tr|th|td"


class Parsed(HTMLParser):
    """`text[tag]` lists the texts in each kind of element; `drawn` those in the figures."""

    def __init__(self, html):
        super().__init__()
        self.text, self.drawn, self.images, self.tag = {}, [], 0, None
        self.feed(html)
        assert not any(word in "".join(self.text["style"]) for word in ("url(", "@import"))

    def handle_starttag(self, tag, attributes):
        self.tag, given = tag, dict(attributes)
        assert tag in PASSIVE.split("|")
        assert set(given) <= {
            "class",
            "src",
            "alt",
            "lang",
            "charset",
            "http-equiv",
            "name",
            "content",
        }
        if "src" in given:
            kind, data = given["src"].split(";base64,")
            assert kind in ("data:image/png", "data:image/svg+xml")
            self.images += 1
            if "svg" in kind:
                svg = ElementTree.fromstring(base64.b64decode(data))
                self.drawn += [t.text.lstrip("\u200b") for t in svg.findall(".//{*}text") if t.text]

    def handle_data(self, data):
        if data.strip():
            self.text.setdefault(self.tag, []).append(data)


def read(path):
    return Parsed(Path(path).read_text("utf-8"))

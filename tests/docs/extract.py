"""usage: extract.py OUTPUT.cc PAGE.md...

Makes a function of each C++ block. A block that defines a class stands outside any function.
"""

import re
import sys
from pathlib import Path

includes, blocks = [], []
for page in sys.argv[2:]:
    text = Path(page).read_text()
    for match in re.finditer(r"^```(?:cpp|c\+\+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        includes += re.findall(r"^#include.*\n", match[1], re.MULTILINE)
        line = text.count("\n", 0, match.start(1)) + 1
        code = f'#line {line} "{page}"\n' + re.sub(r"^#include.*", "", match[1], flags=re.MULTILINE)
        is_class = match[1].startswith(("class ", "struct "))
        opening = "namespace {" if is_class else f"void Block{len(blocks)}() {{"
        blocks.append(f"{opening}\n{code}}}\n")
if not blocks:
    sys.exit("the pages have no C++")
Path(sys.argv[1]).write_text("".join([*includes, '#include "surroundings.h"\n', *blocks]))

"""Record every case again from the installed PAmeasures: `make record`."""

import json

from parity import pameasures, r
from timemetric.validation import _pameasures


def version(name):
    code = "getRversion()" if name == "R" else f'packageVersion("{name}")'
    return str(r.run(f'tryCatch(as.character({code}), error = function(e) "absent")')[0])


def main():
    pameasures.require_package()
    pameasures.load_script()
    record = _pameasures.recorded()
    versions = json.dumps({name: version(name) for name in record["versions"]})
    cases = [
        json.dumps(pameasures.run_case(case), separators=(",", ":")) for case in record["cases"]
    ]
    lines = ",\n".join(cases)
    target = pameasures.DATA.with_name("cases.json")
    target.write_text(f'{{"versions": {versions},\n"cases": [\n{lines}\n]}}\n')
    print(f"Recorded {len(cases)} cases in {target}")


if __name__ == "__main__":
    main()

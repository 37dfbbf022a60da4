"""Makes the picture of the README from a report: its field beside two of its charts.

steadycycle example transformer && steadycycle solve transformer.toml
python3 tests/outputs/picture.py transformer-results/report.html docs/picture.png
"""

import sys
from pathlib import Path

from browser import chromium

ARRANGE = """(() => {
    const [picture, current, curve] = ["#picture", "#waveforms figure", "#materials figure"]
        .map((selector) => document.querySelector(selector));
    const sheet = document.body.appendChild(document.createElement("div"));
    sheet.style = "position: fixed; inset: 0; z-index: 2; background: #fff; display: grid; " +
        "grid-template: 1fr 1fr / 700px 1fr; align-items: center";
    picture.style = "grid-row: span 2; height: 560px";
    current.style = curve.style = "border: 0; padding: 0";
    sheet.append(picture, current, curve);
    window.dispatchEvent(new Event("resize"));
})()"""

if __name__ == "__main__":
    report, picture = map(Path, sys.argv[1:])
    with chromium() as page:
        page.open(report, width=1160, height=580)
        page.value(ARRANGE)
        picture.write_bytes(page.screenshot())

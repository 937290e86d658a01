"""Draw the README's plot. Run: python docs/make_plot.py (with the `test` extra and Chromium)."""

import shutil
from pathlib import Path
from urllib.parse import unquote

from playwright.sync_api import sync_playwright
from plotly.subplots import make_subplots

import cosim

results = cosim.run("village", set={"record.every": "20 ms"})
figure = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
figure.add_scatter(x=results.time, y=results["meter.frequency"], showlegend=False, row=1, col=1)
for phase in "abc":
    voltage = results[f"far_meter.phase_voltage_{phase}"]
    figure.add_scatter(x=results.time, y=voltage, name=f"Phase {phase.upper()}", row=2, col=1)
for time, text in ((1, "The mill starts"), (5, "Phase C drops")):
    figure.add_vline(time, line={"dash": "dot", "width": 1})
    figure.add_annotation(x=time, y=1, yref="paper", yanchor="bottom", text=text, showarrow=False)
figure.update_yaxes(title="Frequency, Hz", row=1)
figure.update_yaxes(title="At the houses, V", row=2)
figure.update_xaxes(title="Time, s", row=2)
figure.update_layout(template="plotly_white", margin={"l": 60, "r": 10, "t": 30, "b": 45})
figure.update_layout(legend={"y": 0, "yanchor": "bottom"})

with sync_playwright() as driver:
    page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.set_content(figure.to_html(div_id="plot"))
    address = page.evaluate("Plotly.toImage('plot', {format: 'svg', width: 800, height: 340})")
Path(__file__).with_name("village.svg").write_text(unquote(address.partition(",")[2]), "utf-8")

"""The `phik-widgets` command, as a user runs it: from an installed wheel, outside the checkout."""

import http.client
import signal
import subprocess

import numpy as np
import pandas as pd
import psutil
import pytest
from hosts import free_port, kill_tree, wait_for_port
from playwright.sync_api import expect
from screen import expect_matrix

import phik_widgets as pw
from phik_widgets.data.reader import MAX_FILE_BYTES

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture
def app(installed, tmp_path):
    site, environment = installed("wheel")
    port, log = free_port(), tmp_path / "app.log"
    command = [site / "bin" / "phik-widgets", "--no-browser", f"--port={port}", "--bins=6"]
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    wait_for_port(port, process, log)
    yield process, port
    kill_tree(process)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name, exact=True).click()
    return started.value.path()


def test_uploads_downloads_visitors_and_ctrl_c(app, new_page, cars, tmp_path):
    process, port = app
    page, other, requests = new_page(), new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    for each in (page, other):
        each.goto(f"http://127.0.0.1:{port}/")
        expect_matrix(each, pw.phik_matrix(cars, bins=6))
    assert not [url for url in requests if url.startswith("https:")]

    def upload(name):
        page.set_input_files("input[type=file]", tmp_path / name)

    first, second = pw.datasets.car_insurance(500, seed=1), pw.datasets.car_insurance(400, seed=2).iloc[:, 1:]
    first.to_csv(tmp_path / "semicolons.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    upload("semicolons.csv")
    expect_matrix(page, pw.phik_matrix(first, bins=6))
    second.to_excel(tmp_path / "book.xlsx", index=False)
    upload("book.xlsx")
    phik = pw.phik_matrix(second, bins=6)
    expect_matrix(page, phik)

    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "book.xlsx").read_bytes()[:3000])
    upload("cut.xlsx")
    expect(page.get_by_role("alert")).to_contain_text("damaged")
    expect_matrix(page, phik)
    expect_matrix(other, pw.phik_matrix(cars, bins=6))

    np.testing.assert_allclose(pd.read_csv(download(page, "φK CSV"), index_col=0), phik)
    download(page, "Report").rename(tmp_path / "report.html")
    report = new_page()
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator("h1")).to_have_text("φK report: book.xlsx")
    expect(report.locator("svg").first).to_contain_text(f"{phik.loc['mileage', 'car_size']:.2f}")

    # Exactly the largest allowed size, made of few rows so that only the transfer is slow.
    rows = "".join(f"{row % 2},{row % 3},{'x' * 99_995}\n" for row in range(1999)).encode()
    (tmp_path / "largest.csv").write_bytes((b"a,b,c\n" + rows + b"1,1,").ljust(MAX_FILE_BYTES, b"x"))
    upload("largest.csv")
    expect(page.locator(".phik-file-name")).to_have_text("largest.csv", timeout=180_000)
    expect(page.locator(".phik-size")).to_contain_text("2,000 rows")
    (tmp_path / "largest.csv").unlink()

    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", "/", headers={"Host": "another.example"})
    assert connection.getresponse().status == 403
    connection.close()

    kernels = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert len(kernels) >= 2 and not psutil.wait_procs(kernels, timeout=10)[1]

import pytest

BENCH = """
name = "Stand"

[force_gauge]
driver = "imada"
address = "COM3"
capacity = "5 N"
serial_number = "G-17"
calibration = { date = 2020-03-02, due = 2021-03-02 }

[stand]
driver = "esm303"
address = "COM5"

[daq]
driver = "ni-daqmx"
address = "local"
sample_rate = "5120 Hz"

[daq.channels.cell]
input = "cDAQ1Mod3/ai0"
kind = "load-cell"
sensitivity = "2 mV/V"
range = "500 N"
calibration = { date = 2026-01-05, due = 2126-01-05 }
"""


def test_read_outs_zero_and_a_bounded_jog(operator, console, tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH, encoding="utf-8")
    console.open(str(tmp_path / "bench.toml"))
    page, jog = console.bench, console.bench.jog
    operator.click(page.link)
    operator.until(jog.isEnabled)
    gauge, stand = page.cards["force_gauge"], page.cards["stand"]
    assert "imada no. G-17 at COM3" in [instrument.address for instrument in page.info.instruments]
    assert "ESM303" in stand.identity.text()
    assert "expired on 2021-03-02" in gauge.calibration.text()

    def settle(message):
        operator.until(lambda: message in page.log.toPlainText())
        page.log.clear()
        operator.qtbot.wait(400)
        operator.until(jog.isEnabled)
        return float(stand.number.text())

    operator.click(jog.up)
    assert settle("Moved up by 1 mm") == pytest.approx(1, abs=0.03)
    operator.click(stand.zero)
    operator.until(lambda: stand.number.text() == "0.00")

    jog.step.setCurrentText("10 mm")
    jog.speed.setCurrentText("0.5 mm/s")
    operator.click(jog.down)
    operator.until(lambda: float(stand.number.text()) < -0.1)
    operator.click(console.stop_button)
    stopped_at = settle("Stopped by the operator")
    operator.qtbot.wait(500)
    assert -8 < stopped_at == pytest.approx(float(stand.number.text()), abs=0.25)

    jog.speed.setCurrentText("2 mm/s")
    jog.limit.setValue(0.3)
    operator.click(jog.up)
    assert settle("the limit is 0.3 N") < stopped_at + 10
    assert float(gauge.number.text()) == pytest.approx(-0.3, abs=0.2)

    daq, seen = page.cards["daq"], set()
    assert "'cell' calibrated 2026-01-05" in daq.calibration.text()
    jog.sensor.setCurrentText("Load cell 'cell'")
    jog.limit.setValue(0.6)
    operator.click(jog.up)
    operator.until(lambda: not jog.isEnabled())
    operator.until(lambda: seen.add(daq.channels[0].value) or jog.isEnabled())
    assert len(seen) > 2  # it is shown during the move
    settle("the limit is 0.6 N")
    assert daq.channels[0].value == pytest.approx(-float(gauge.number.text()), abs=0.05)

    operator.click(page.link)
    operator.until(lambda: stand.state.text() == "Not connected")

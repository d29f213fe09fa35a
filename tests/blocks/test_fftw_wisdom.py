import os
import subprocess
import sys


def test_gnu_radios_wisdom_file_stays_readable(tmp_path):
    start = "from gnuradio import fft, gfdm_im\n"
    ours, theirs = "gfdm_im.Waveform().modulate([0] * 640)\n", "fft.fft_vcc(64, True, [])\n"
    for program in (theirs, ours + theirs, theirs):
        command, home = [sys.executable, "-c", start + program], {"HOME": str(tmp_path)}
        done = subprocess.run(command, env=os.environ | home, capture_output=True, text=True)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")

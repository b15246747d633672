"""The shipped rules, run by udev itself on a made-up /sys that is laid out as the kernel's USB drivers do."""

import re
import subprocess

import pytest

from rigs import needs

RULES = needs.ROOT / "hardware" / "pi" / "70-stresswave.rules"

# The mounts exist only in this process's namespace, so udev sees and changes nothing of the machine.
SCRIPT = """
for folder in /etc/udev/rules.d /lib/udev/rules.d /usr/lib/udev/rules.d; do
    [ ! -d $folder ] || mount --bind empty $folder || exit
done
mount --bind run /run && mount --bind sys /sys && mount --bind dev /dev || exit
for device; do SYSTEMD_DEVICE_VERIFY_SYSFS=0 udevadm test --action=add "$device" 2>&1 || exit; done
"""


def device(sys, path, subsystem, driver=None, **attributes):
    folder = sys / "devices" / path
    folder.mkdir(parents=True)
    (sys / subsystem).mkdir(parents=True, exist_ok=True)
    (folder / "subsystem").symlink_to(f"/sys/{subsystem}")
    if driver:
        (sys / subsystem / "drivers" / driver).mkdir(parents=True, exist_ok=True)
        (folder / "driver").symlink_to(f"/sys/{subsystem}/drivers/{driver}")
    for name, value in {"uevent": f"DRIVER={driver}" if driver else "", **attributes}.items():
        (folder / name).write_text(value + "\n")
    return folder


def plug_in(root, vendor, product, driver):
    """Returns what udev printed, and the folder of the tty's parent."""
    udevadm, unshare = needs.program("udevadm", "udev"), [needs.program("unshare", "util-linux"), "-rm"]
    if subprocess.run([*unshare, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs the right to make a mount namespace")
    for name in ("empty", "dev", "run/udev/rules.d"):
        (root / name).mkdir(parents=True)
    (root / "dev/null").touch()
    (root / "run/udev/rules.d" / RULES.name).write_text(RULES.read_text())

    sys, name = root / "sys", "ttyUSB0" if driver == "ftdi_sio" else "ttyACM0"
    added = [device(sys, "usb1/1-1", "bus/usb", "usb", idVendor=vendor, idProduct=product)]
    added.append(device(sys, "usb1/1-1/1-1:1.0", "bus/usb", driver))
    if driver == "ftdi_sio":
        added.append(device(sys, "usb1/1-1/1-1:1.0/ttyUSB0", "bus/usb-serial", driver, latency_timer="16"))
    parent = added[-1]
    added.append(device(sys, parent.relative_to(sys / "devices") / "tty" / name, "class/tty"))
    (added[-1] / "device").symlink_to(f"../../../{parent.name}")

    paths = [f"/{folder.relative_to(root)}" for folder in added]
    command = [*unshare, "sh", "-c", SCRIPT.replace("udevadm", udevadm), "sh", *paths]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout, parent


def sets_latency(log, port):
    """`udevadm test` only says what it would write, so follow the path that it names."""
    root = port.parents[5]
    paths = re.findall(r"""['"]/(sys/\S+)['"] (?:writing|to) ['"]1['"]""", log)
    return (port / "latency_timer").resolve() in [(root / path).resolve() for path in paths]


def test_the_cytons_dongle_gets_a_short_latency_and_no_modem_manager(tmp_path):
    log, port = plug_in(tmp_path, "0403", "6015", "ftdi_sio")
    assert sets_latency(log, port)
    assert "ID_MM_DEVICE_IGNORE=1" in log


def test_another_ftdi_adapter_is_left_alone(tmp_path):
    log, port = plug_in(tmp_path, "0403", "6001", "ftdi_sio")
    assert not sets_latency(log, port)
    assert "ID_MM_DEVICE_IGNORE=1" not in log


@pytest.mark.parametrize(("vendor", "product"), [("2e8a", "0005"), ("303a", "4001")])
def test_our_boards_get_no_modem_manager(tmp_path, vendor, product):
    assert "ID_MM_DEVICE_IGNORE=1" in plug_in(tmp_path, vendor, product, "cdc_acm")[0]

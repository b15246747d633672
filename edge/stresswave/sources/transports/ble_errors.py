"""What a Bluetooth failure means, and the fix."""

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakCharacteristicNotFoundError,
    BleakDBusError,
)

_NOT_RUNNING = (
    "The Bluetooth service is not running. Install bluez, then `sudo systemctl enable --now bluetooth`."
)
_OFF = (
    "Bluetooth is switched off or blocked. Run `sudo rfkill unblock bluetooth`, then `bluetoothctl power on`."
)
_DENIED = "No permission to use Bluetooth. Run `sudo usermod -aG bluetooth $USER`, then log out and in again."
_NO_ADAPTER = (
    "There is no Bluetooth Low Energy adapter. Plug one in; on a Raspberry Pi, remove dtoverlay=disable-bt "
    "from config.txt."
)
_BUSY = (
    "BlueZ is busy with another scan or connection (InProgress). If that lasts, close other Bluetooth "
    "programs, or run `sudo systemctl restart bluetooth`."
)
_BY_REASON = {
    BleakBluetoothNotAvailableReason.NO_BLUETOOTH: _NO_ADAPTER,
    BleakBluetoothNotAvailableReason.NO_BLE_CENTRAL_ROLE: _NO_ADAPTER,
    BleakBluetoothNotAvailableReason.POWERED_OFF: _OFF,
    BleakBluetoothNotAvailableReason.DENIED_BY_SYSTEM: _DENIED,
    BleakBluetoothNotAvailableReason.DENIED_BY_USER: "Allow Bluetooth in the system's privacy settings.",
}
_BY_NAME = {
    "org.bluez.Error.InProgress": _BUSY,
    "org.bluez.Error.NotReady": _OFF,
    "org.freedesktop.DBus.Error.AccessDenied": _DENIED,
    "org.freedesktop.DBus.Error.ServiceUnknown": _NOT_RUNNING,
    "org.freedesktop.DBus.Error.NameHasNoOwner": _NOT_RUNNING,
    "org.freedesktop.systemd1.NoSuchUnit": _NOT_RUNNING,
}


def explain(error: Exception, device: str) -> str:
    """One line for `error`. `device` is like "the Muse"."""
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _BY_REASON:
        return _BY_REASON[error.reason]
    if isinstance(error, BleakDBusError) and error.dbus_error in _BY_NAME:
        return _BY_NAME[error.dbus_error]
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return _NOT_RUNNING
    if isinstance(error, PermissionError):
        return _DENIED
    if isinstance(error, BleakCharacteristicNotFoundError):
        return f"The Bluetooth device does not answer like {device}. See `stresswave scan`."
    if isinstance(error, TimeoutError):
        return f"No Bluetooth answer from {device}. Bring it closer, or switch it off and on."
    reason = " ".join(str(error).split()) or type(error).__name__
    return f"The Bluetooth link to {device} failed ({reason}). Bring it closer, or switch it off and on."

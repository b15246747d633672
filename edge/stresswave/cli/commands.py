"""The table of commands.

A command is two modules with its name. The one in `flags` has `add_arguments(parser)`. The other has
`run(args) -> int`, and is imported only once the flags are parsed.
"""

_EDGE = "stresswave.cli"
_HOST = "stresswave_host.cli"

# Heading -> name -> (package, summary).
GROUPS: dict[str, dict[str, tuple[str, str]]] = {
    "Try it": {
        "demo": (_HOST, "Run the whole chain on a simulated amplifier"),
        "simulate": (_HOST, "Play a recording or synthetic EEG as an amplifier"),
    },
    "Set up and wear": {
        "start": (_HOST, "Find the amplifier, and run the monitor, a broker and the page"),
        "scan": (_EDGE, "List serial ports and Bluetooth amplifiers"),
        "check": (_EDGE, "Show each electrode's quality, for fitting the headset"),
        "doctor": (_EDGE, "Look for the usual set-up faults"),
        "run": (_EDGE, "Read an amplifier and publish the stress state"),
        "record": (_EDGE, "Save an amplifier's signal as BDF+"),
        "profiles": (_EDGE, "List or delete saved baselines"),
        "service": (_EDGE, "Install the monitor as a systemd service"),
        "firmware": (_HOST, "Build or install the amplifier board's firmware"),
    },
    "Recordings": {
        "inspect": (_EDGE, "Say what a recording holds"),
        "classify": (_EDGE, "Give the stress state for each window of a recording"),
        "features": (_EDGE, "Write a recording's features as CSV"),
        "convert": (_EDGE, "Write a recording as BDF+ or CSV"),
    },
    "Models": {
        "models": (_EDGE, "List the shipped models, or show a bundle's card"),
        "datasets": (_HOST, "Fetch or import a data set"),
        "train": (_HOST, "Train a model from a manifest"),
        "evaluate": (_HOST, "Score a recipe on people or time that it has not seen"),
        "label": (_HOST, "Check a manifest's labels against ratings and body signals"),
        "reproduce": (_HOST, "Compare the five published systems on one data set"),
    },
    "Devices on a broker": {
        "broker": (_EDGE, "Set up a secure Mosquitto, and invite or revoke its users"),
        "join": (_EDGE, "Take in a joining file, so that no command needs broker flags"),
        "watch": (_EDGE, "Show the states that devices publish"),
        "devices": (_EDGE, "List devices with their status, model and health"),
        "keys": (_EDGE, "Create the key pair that signs models and commands"),
        "deploy": (_HOST, "Send a model to devices"),
        "rollback": (_HOST, "Return devices to their previous model"),
        "command": (_HOST, "Retake a baseline, set a marker, or handle recordings on a device"),
        "dashboard": (_HOST, "Watch, record, retrain and deploy in a browser"),
        "sitting": (_HOST, "Guide a wearer through a labelled recording"),
        "retrain": (_HOST, "Train a personal model from a wearer's sittings"),
        "history": (_HOST, "Summarise, export or delete stored states"),
    },
}

COMMANDS = {name: entry for group in GROUPS.values() for name, entry in group.items()}

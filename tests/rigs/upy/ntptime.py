"""A time server that is asked nothing over any network. It fails slowly, as with no route to the internet."""

import errno

import world

host = ""


def settime():
    world.note(ntp_host=host)
    if world.options["ntp_hangs_s"]:
        world.wait(1_000_000 * world.options["ntp_hangs_s"])
        raise OSError(errno.ETIMEDOUT)

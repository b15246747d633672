"""Help with setting up: the electrodes' fit for `check`, and the usual traps for `doctor`."""

"""The classifier that needs no baseline."""

from stresswave_fw.generated.baseline_head import *  # noqa: F403

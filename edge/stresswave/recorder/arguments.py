"""Making the recorder that the flags describe."""

import argparse
from pathlib import Path

from stresswave.recorder.recorder import Recorder


def recorder_from_args(args: argparse.Namespace, folder: Path, *, device: str, live: bool = True) -> Recorder:
    quota_bytes = None if args.record_quota_mb is None else round(args.record_quota_mb * 1e6)
    rotate_s = 60 * args.record_rotate_minutes
    heart = (getattr(args, "heart", None) or "").partition(":")[0] or None
    return Recorder(folder, device=device, quota_bytes=quota_bytes, rotate_s=rotate_s, live=live, heart=heart)

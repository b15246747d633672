"""`stresswave train`."""

import argparse
import json

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.model import Model, load_model, shipped_model
from stresswave.model.card import card_lines
from stresswave.model.shipped import BOARD
from stresswave.recordings import read
from stresswave_host.cli.options import manifest_segments, read_options
from stresswave_host.firmware.budget import check_fits
from stresswave_host.firmware.training import train_for_chip
from stresswave_host.training.adapt import adapt_model
from stresswave_host.training.train import train_model


def run(args: argparse.Namespace) -> int:
    if args.out.is_dir() or (args.out.exists() and args.out.suffix.lower() != ".swm"):
        raise InputError(f"--out {args.out} exists and is not a bundle. Give a file name that ends in .swm.")
    model = _train(args)
    write_atomically(args.out, model.data)
    if args.json:
        print(
            json.dumps(
                {"id": model.id, "path": str(args.out), "channels": model.channels, "card": model.card}
            )
        )
    else:
        print("\n".join(card_lines(model)))
        print(f"\nWrote {args.out}. For figures on unseen people or time, use `stresswave evaluate`.")
    return 0


def _train(args: argparse.Namespace) -> Model:
    segments, options = manifest_segments(args), read_options(args)
    card = {"name": args.name or args.out.stem, **({"credit": args.credit} if args.credit else {})}
    for_board = args.target == "micropython"
    if args.adapt is None:
        return (train_for_chip if for_board else train_model)(
            segments, args.recipe, card=card, heart=args.heart, **options
        )
    if args.adapt or for_board:
        base = load_model(args.adapt or BOARD)
    else:
        base = shipped_model(read(segments[0].path, **options, warn=False).channels)
    if for_board:
        check_fits(base)
    return adapt_model(base, segments, card=card, heart=args.heart, **options)

"""`stresswave train`."""

import argparse
import json
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.model import Model, load_model, shipped_model
from stresswave.model.card import card_lines
from stresswave.model.shipped import BOARD
from stresswave.sources.arguments import add_recorded_heart_argument
from stresswave_host.cli.options import add_manifest_arguments, manifest_segments, read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_manifest_arguments(parser)
    add_recorded_heart_argument(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.swm", help="the bundle to write")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--recipe", default="default", metavar="NAME", help="default: default")
    start.add_argument(
        "--adapt",
        nargs="?",
        const="",
        metavar="MODEL",
        help="start from this model, or from the shipped one that fits, and adapt it to one person",
    )
    parser.add_argument(
        "--target",
        choices=("edge", "micropython"),
        default="edge",
        help="micropython keeps the model within the amplifier board's budget (default: edge)",
    )
    parser.add_argument("--name", help="what the model is shown as (default: the file's name)")
    parser.add_argument("--credit", metavar="TEXT", help="who to credit for the data, kept in the model card")
    parser.add_argument("--json", action="store_true", help="print the model's id and card as JSON")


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
    from stresswave.recordings import read
    from stresswave_host.firmware.budget import check_fits
    from stresswave_host.firmware.training import train_for_chip
    from stresswave_host.training.adapt import adapt_model
    from stresswave_host.training.train import train_model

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

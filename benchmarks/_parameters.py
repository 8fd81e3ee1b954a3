"""The option with which a benchmark tries other values than the preset's."""

import yaml


def add_parameters(parser):
    parser.add_argument(
        "--param",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the monitor, which wins over the preset; may be repeated",
    )


def given_parameters(args):
    pairs = (text.partition("=") for text in args.param)
    return {name: yaml.safe_load(value) for name, _, value in pairs}

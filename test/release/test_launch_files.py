"""The released launch files, their arguments and the config files, read with no `launch_ros`."""

import ast
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Source:
    """A module's constants and functions, and those it imports from stlres_ros. None is run."""

    def __init__(self, path):
        self.constants, self.functions = {"__file__": str(path), "Path": Path}, {}
        share = 'get_package_share_directory("stlres_ros")'
        for node in ast.parse(path.read_text().replace(share, repr(str(ROOT)))).body:
            if isinstance(node, ast.FunctionDef):
                self.functions[node.name] = (node, self)
            elif isinstance(node, ast.Assign):
                assign(node, self.constants)
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("stlres_ros"):
                helpers = Source(Path(find_spec(node.module).origin)).functions
                for alias in node.names:
                    if alias.name in helpers:
                        self.functions[alias.asname or alias.name] = helpers[alias.name]


def value_of(node, scope):
    return eval(ast.unparse(node), dict(scope))


def assign(node, scope):
    """Plain data is kept. What needs a name from ROS is not."""
    with suppress(NameError):
        exec(ast.unparse(node), scope)


def declared(node, source, scope):
    """The name and default of each DeclareLaunchArgument under `node`, in order."""
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else None
    if called == "DeclareLaunchArgument":
        (default,) = (word.value for word in node.keywords if word.arg == "default_value")
        yield value_of(node.args[0], scope), value_of(default, scope)
    elif called == "PythonLaunchDescriptionSource":
        yield from arguments_of(Path(value_of(node.args[0], scope))).items()
    elif called in source.functions:
        function, home = source.functions[called]
        pairs = zip(function.args.args, node.args, strict=False)
        given = {name.arg: value_of(argument, scope) for name, argument in pairs}
        yield from declared(function, home, home.constants | given)
    elif isinstance(node, ast.ListComp):
        (loop,) = node.generators
        for item in value_of(loop.iter, scope):
            inner = scope | {"_item": item}
            exec(f"{ast.unparse(loop.target)} = _item", inner)
            if all(value_of(condition, inner) for condition in loop.ifs):
                yield from declared(node.elt, source, inner)
    else:
        if isinstance(node, ast.Assign):
            assign(node, scope)
        for child in ast.iter_child_nodes(node):
            yield from declared(child, source, scope)


def arguments_of(path):
    """As in launch, the first declaration of a name gives its default."""
    source, arguments = Source(path), {}
    function, _ = source.functions["generate_launch_description"]
    for name, default in declared(function, source, dict(source.constants)):
        arguments.setdefault(name, default)
    return arguments


def test_every_released_launch_argument_remains(lost):
    facts = [
        f"{path.name} {name}:={default.replace(str(ROOT), '<share>')}"
        for path in (ROOT / "launch").glob("*.launch.py")
        for name, default in arguments_of(path).items()
    ]
    assert lost("launch_arguments", facts) == []


def test_every_released_config_file_and_shipped_scenario_remains(lost):
    paths = [*ROOT.glob("config/*"), *ROOT.glob("scenarios/*.yaml")]
    assert lost("shared_files", [path.relative_to(ROOT).as_posix() for path in paths]) == []

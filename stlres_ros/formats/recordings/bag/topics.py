"""Which of a bag's topics are the monitor's inputs: odom, plan, path and predictions."""

from __future__ import annotations

from collections.abc import Sequence

from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.reader import Bag, Topic
from stlres_ros.messages.adapters import DECODERS, OBJECT_DECODERS, ROLES
from stlres_ros.messages.standard import ODOMETRY, PATH, TRAJECTORY, TRANSFORMS
from stlres_ros.presets import STACK_TOPICS
from stlres_ros.wording import listed, quoted, suggestion

# Nav2 sends a Path on /plan.
_ROLES_BY_NAME = {(role, kind): role for role, kind in DECODERS} | {("plan", PATH): "path"}
_NEVER_TRAFFIC = ("/clock", "/rosout", "/parameter_events", "/diagnostics", "/events/write_split")
_USUAL_CARLA_ROLES = ("ego_vehicle", "hero")


class Roles:
    """The role that each topic of a bag has as an input.

    `choices` are the words of --topics: TOPIC, or ROLE=TOPIC. With none, all topics count, but
    where the bag has those of the `preset`'s stack.
    """

    def __init__(self, bag: Bag, choices: Sequence[str], preset: str = "") -> None:
        self._bag, self._is_chosen = bag, bool(choices)
        self._roles: dict[Topic, str] = {}
        self._of_a_stack: dict[Topic, str] = {}
        for choice in choices:
            self._choose(choice)
        if not choices:
            self._roles = {topic: role for topic in bag.topics if (role := _usual_role(topic))}
            self._add_stacks(preset)
        self.odometry = self._having("odom")
        self.predictions = self._only(self._having("predictions"), "predictions")

    def routes_of(self, ego: Topic) -> dict[Topic, str]:
        """The ego's plan and path topics, with their roles."""
        places = {ego.namespace, ""} if len(self.odometry) == 1 else {ego.namespace}
        found = {}
        for role in ("plan", "path"):
            near = [topic for topic in self._having(role) if topic.namespace in places]
            if len(self.odometry) == 1:
                near = near or [topic for topic, own in self._of_a_stack.items() if own == role]
            topic = self._only(near or (self._having(role) if self._is_chosen else []), role)
            if topic:
                found[topic] = role
        return found

    def notes(self) -> list[str]:
        unread = [t for t in self._bag.topics if t not in self._roles and t.kind != TRANSFORMS]
        if self._is_chosen:
            return []
        unclear = (TRAJECTORY,) if self.predictions else (TRAJECTORY, *OBJECT_DECODERS)
        unnamed = [t.name for t in unread if t.kind in unclear]
        foreign = [t.name for t in unread if t.name not in (*unnamed, *_NEVER_TRAFFIC)]
        notes = {
            "Not read, since its name does not say what it is: {}. Give its role, as in "
            "--topics /odom,predictions=TOPIC.": unnamed,
            "These topics are not read, so any traffic on them is not counted: {}.": foreign,
        }
        return [note.format(listed(names)) for note, names in notes.items() if names]

    def _add_stacks(self, preset: str) -> None:
        """The preset's topics replace the usual ones. Any other stack's only fill what is left."""
        for stack in sorted(STACK_TOPICS, key=lambda name: name != preset):
            vehicle = self._vehicle(STACK_TOPICS[stack]["odom"][0], stack == preset)
            for role, names in STACK_TOPICS[stack].items():
                found = [
                    topic
                    for name in names
                    for topic in self._bag.topics
                    if topic.name == name.replace("ROLE", vehicle)
                    and (role, topic.kind) in DECODERS
                ]
                rivals = ("plan", "path") if role in ("plan", "path") else (role,)
                rest = {topic: own for topic, own in self._roles.items() if own not in rivals}
                if found and (stack == preset or rest == self._roles):
                    self._roles, self._of_a_stack[found[0]] = rest | {found[0]: role}, role
        objects = [topic for topic in self._bag.topics if topic.kind in OBJECT_DECODERS]
        if len(objects) == 1 and not self._having("predictions"):
            self._roles[objects[0]] = "predictions"

    def _vehicle(self, pattern: str, must_choose: bool) -> str:
        """What ROLE stands for in the name of a stack's odometry topic, if that is clear."""
        start, _, end = pattern.partition("ROLE")
        topics = [t for t in self._having("odom") if t.name.startswith(start) and end]
        found = {t.name[len(start) : -len(end)]: t for t in topics if t.name.endswith(end)}
        if len(found) > 1 and not must_choose:
            return ""
        names = [name for name in found if name in _USUAL_CARLA_ROLES] or list(found)
        return names[0] if self._only([found[name] for name in names], "ego's odometry") else ""

    def _choose(self, choice: str) -> None:
        role, _, name = (part.strip() for part in choice.rpartition("="))
        where = f"{self._bag.path}: --topics"
        if role and role not in ROLES:
            raise InputError(f"{where}: unknown role {quoted(role)}. {suggestion(role, ROLES)}")
        topics = self._bag.named(name, "--topics")
        if role:
            usable = {topic: role for topic in topics if (role, topic.kind) in DECODERS}
        else:
            usable = {topic: usual for topic in topics if (usual := _chosen_role(topic))}
        if not usable:
            fitting = [f"{r}={topics[0].name}" for r, kind in DECODERS if kind == topics[0].kind]
            remedy = f"Write {' or '.join(fitting)}." if fitting else "Leave it out."
            raise InputError(f"{where}: {topics[0].name} has the type {topics[0].kind}. {remedy}")
        self._roles |= usable

    def _having(self, role: str) -> list[Topic]:
        return [topic for topic, own in self._roles.items() if own == role]

    def _only(self, topics: list[Topic], role: str) -> Topic | None:
        if len(topics) > 1:
            raise InputError(
                f"{self._bag.path}: {listed(t.name for t in topics)} could each be the {role}. "
                "List the topics to read with --topics."
            )
        return topics[0] if topics else None


def _usual_role(topic: Topic) -> str | None:
    return "odom" if topic.kind == ODOMETRY else _ROLES_BY_NAME.get((topic.base_name, topic.kind))


def _chosen_role(topic: Topic) -> str | None:
    """A type that fits only one input says which, whatever its topic is called."""
    fitting = {_ROLES_BY_NAME[key] for key in DECODERS if key[1] == topic.kind}
    return _usual_role(topic) or (fitting.pop() if len(fitting) == 1 else None)

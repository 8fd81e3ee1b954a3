"""Bodies on a flat floor, in CARLA's frame. Imperfect on purpose, and sharing no product code.

Commanded velocities are worn down by friction, tyres resist sliding and turning, wheels need time
to spin up, tyres chatter unless the substeps are short, a crawling car sticks, new bodies drop and
bounce, and bodies that meet push each other.
"""

import cmath
import math
from dataclasses import dataclass, field

# Length, width, height, and the box centre's x and y from the actor's origin.
UE4_MODELS = {
    "vehicle.tesla.model3": (4.792, 2.163, 1.488, 0.029, 0.0),
    "vehicle.lincoln.mkz_2020": (4.892, 1.837, 1.490, -0.006, 0.0),
    "vehicle.nissan.micra": (3.633, 1.845, 1.501, 0.0, 0.0),
    "vehicle.mercedes.sprinter": (5.915, 1.988, 2.561, 0.0, 0.0),
    "vehicle.carlamotors.firetruck": (8.468, 2.891, 3.827, -0.253, 0.0),
    "vehicle.mitsubishi.fusorosa": (10.273, 3.944, 4.253, -0.445, -0.121),
    "vehicle.yamaha.yzf": (2.191, 0.866, 1.530, 0.0, 0.0),
    "vehicle.diamondback.century": (1.656, 0.582, 1.620, 0.0, 0.0),
    "walker.pedestrian.0001": (0.375, 0.375, 1.860, 0.0, 0.0),
}
UE5_MODELS = {
    "vehicle.lincoln.mkz": (4.892, 1.836, 1.524, 0.0, 0.0),
    "vehicle.mini.cooper": (4.553, 2.096, 1.772, 0.0, 0.0),
    "vehicle.sprinter.mercedes": (5.92, 1.99, 2.73, 0.0, 0.0),
    "vehicle.firetruck.actors": (8.580, 2.901, 3.827, 0.0, 0.0),
    "vehicle.fuso.mitsubishi": (10.174, 3.928, 4.241, 0.0, 0.0),
    "walker.pedestrian.0015": (0.375, 0.375, 1.860, 0.0, 0.0),
}
PROPS = {
    "static.prop.container": (1.93, 1.17, 1.71, 0.0, 0.0),
    "static.prop.mesh": (4.8, 2.0, 1.5, 0.4, 0.0),  # the Leaderboard's parked cars
    "static.prop.trafficwarning": (0.03, 1.2, 2.0, 0.0, 0.0),
    "static.prop.dirtdebris01": (1.8, 1.5, 0.1, 0.0, 0.0),
}

DRAG, ROLLING, SIDE_GRIP, YAW_DAMPING, WHEEL_GRIP = 0.5, 1.0, 12.0, 25.0, 4.0
GRAVITY, BOUNCE = 9.81, 0.3
STICKS_BELOW = 0.1  # m/s
# Fitted to a PhysX vehicle, which overshot a level by 0.16 m/s at 10 ms, and by 0.03 at 3.125 ms.
CHATTER_AT_10_MS, CHATTER_ORDER = 0.08, 1.5


@dataclass
class Actor:
    """Planar vectors are complex numbers. `yaw` and `yaw_rate` are in degrees."""

    id: int
    blueprint: str
    attributes: dict
    model: tuple = (0.0, 0.0, 0.0, 0.0, 0.0)
    position: complex = 0j
    z: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0
    velocity: complex = 0j
    climb: float = 0.0
    yaw_rate: float = 0.0
    wheel_speed: float = 0.0
    physics: bool = True
    parent: int = 0
    dormant: bool = False
    jolts: int = 0
    touching: list = field(default_factory=list)

    @property
    def is_solid(self):
        return self.model[0] > 0

    @property
    def is_walker(self):
        return self.blueprint.startswith("walker.")

    @property
    def is_prop(self):
        return self.blueprint.startswith("static.prop.")

    @property
    def facing(self):
        return cmath.exp(1j * math.radians(self.yaw))

    @property
    def centre(self):
        return self.position + complex(*self.model[3:]) * self.facing

    @property
    def centre_height(self):
        """A walker's origin is in its middle, a vehicle's on the road."""
        return 0.0 if self.is_walker else self.model[2] / 2

    @property
    def bottom(self):
        return self.z + self.centre_height - self.model[2] / 2

    def place(self, transform):
        (x, y, self.z), (self.pitch, self.yaw, _) = transform
        self.position = complex(x, y)

    def move(self, dt, has_ground):
        self.climb -= GRAVITY * dt
        self.z += self.climb * dt
        if has_ground and self.bottom <= 0:
            self.z -= self.bottom
            self.climb = -BOUNCE * self.climb if self.climb < -0.5 else 0.0
            self._rub(dt)
        self.position += self.velocity * dt
        self.yaw = (self.yaw + self.yaw_rate * dt + 180) % 360 - 180

    def grip(self, substep):
        """What the tyres do to the velocity that a tick begins with."""
        speed = abs(self.velocity)
        if speed <= STICKS_BELOW:
            self.velocity = 0j
        elif self.bottom < 1e-6:
            self.jolts += 1  # squared, it looks random, and yet a run repeats
            size = CHATTER_AT_10_MS * (substep / 0.01) ** CHATTER_ORDER * min(speed / 3, 1)
            self.velocity += size * math.sin(self.jolts**2) * self.facing

    def _rub(self, dt):
        local = self.velocity / self.facing
        slip = (local.real - self.wheel_speed) * WHEEL_GRIP * dt
        self.wheel_speed += 2 * slip
        forward = local.real * (1 - DRAG * dt) - 0.05 * slip
        forward -= math.copysign(min(ROLLING * dt, abs(forward)), forward)
        self.velocity = complex(forward, local.imag * (1 - SIDE_GRIP * dt)) * self.facing
        self.yaw_rate *= 1 - YAW_DAMPING * dt


def penetration(a, b, skin=0.0):
    """The shortest move of `a` that parts two boxes grown by `skin`, or None if they are apart."""
    if abs(a.centre - b.centre) > 15 or abs(a.bottom - b.bottom) > max(a.model[2], b.model[2]):
        return None
    moves = []
    for axis in (a.facing, 1j * a.facing, b.facing, 1j * b.facing):
        apart = ((a.centre - b.centre) / axis).real
        depth = _half_extent(a, axis) + _half_extent(b, axis) + skin - abs(apart)
        if depth <= 0:
            return None
        moves.append(axis * math.copysign(depth, apart))
    return min(moves, key=abs)


def _half_extent(actor, axis):
    local = axis / actor.facing
    return (abs(local.real) * actor.model[0] + abs(local.imag) * actor.model[1]) / 2


def advance(actors, seconds, substeps, skin, has_ground):
    """Bodies with physics off stay put, and two of those never meet."""
    solid = [actor for actor in actors if actor.is_solid and not actor.dormant]
    moving = [actor for actor in solid if actor.physics]
    for actor in solid:
        actor.touching = []
    for actor in moving:
        actor.grip(seconds / substeps)
    near = [[b for b in solid if b is not a and abs(a.position - b.position) < 20] for a in moving]
    for _ in range(substeps):
        for actor, others in zip(moving, near, strict=True):
            actor.move(seconds / substeps, has_ground)
            for other in others:
                if (move := penetration(actor, other, skin)) is not None:
                    _collide(actor, other, move)


def _collide(actor, other, move):
    actor.touching.append(other)
    other.touching.append(actor)
    normal = move / abs(move)
    closing = min(((actor.velocity - other.velocity) / normal).real, 0.0)
    share = other.model[0] / (actor.model[0] + other.model[0]) if other.physics else 1.0
    actor.position += share * move
    other.position -= (1 - share) * move
    actor.velocity -= share * closing * normal
    other.velocity += (1 - share) * closing * normal

"""Mean elements that need no node, for an orbit on or near the equator.

They are those of `mean_orbit`, counted from the x axis in the direction of flight: the mean
longitude in place of u, the eccentricity vector, and in place of i and the node, the tilt from the
equator as a vector along the line of nodes.
"""

from enum import IntEnum

from flightsw.models.mean_orbit import Element
from flightsw.num.elementary import PI, atan2
from flightsw.num.turn import turn
from flightsw.num.types import Vector6, inline
from flightsw.num.vector import norm


class ElementSet(IntEnum):
    NODAL = 0
    EASTWARD = 1  # Equatorial, for an inclination near 0.
    WESTWARD = 2  # Equatorial, for an inclination near 180 degrees.


@inline
def node_share(kind: ElementSet) -> float:
    """What the set adds to u for each radian of the node."""
    if kind == ElementSet.NODAL:
        return 0.0
    return 1.0 if kind == ElementSet.EASTWARD else -1.0


def equatorial_to_nodal(kind: ElementSet, elements: Vector6) -> None:
    """In place. On the equator any node serves, since the other angles make up for it."""
    sense = node_share(kind)
    tilt = norm(2, elements[4:6])
    to_node = atan2(sense * elements[Element.NODE], sense * elements[Element.I])
    elements[Element.U] -= to_node
    turn(-to_node, elements[2:4])
    elements[Element.I] = tilt if sense > 0.0 else PI - tilt
    elements[Element.NODE] = sense * to_node


def nodal_to_equatorial(kind: ElementSet, elements: Vector6) -> None:
    """The inverse of `equatorial_to_nodal`."""
    sense = node_share(kind)
    to_node = sense * elements[Element.NODE]
    elements[Element.U] += to_node
    turn(to_node, elements[2:4])
    if sense < 0.0:
        elements[Element.I] -= PI
    elements[Element.NODE] = 0.0
    turn(to_node, elements[4:6])

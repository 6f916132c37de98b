"""The four nets of a search: the map, the signals, the robot's activity and its task.

Only the room that the robot is in is refined into its zones. Any other room is one place.
"""

from collections.abc import Mapping

from mrplan_ros.missions.search.building import Building, Passage
from mrplan_ros.petri.composition import MarkedNet, Marking, Transition, compose, refine

_MOVING, _SEARCHING, _LEAVING = "moving", "searching", "leaving"


class SearchNets:
    """Composes a building's net as it is seen from each zone."""

    def __init__(self, building: Building) -> None:
        self.building = building
        names = building.names
        self.passages = {f"{names[a]} -> {names[b]}": (a, b) for a, b in building.passages}
        """The passage of each move transition."""
        # A robot sees a signal from where a passage that it guards begins.
        self._views = sorted(
            {
                (signal, self._place(a), f"at {building.room_of.get(a, names[a])}")
                for (a, _), signals in building.guards.items()
                for signal in signals
            }
        )
        self.waits = {f"wait for {signal} {where}": signal for signal, _, where in self._views}
        """The signal of each waiting transition."""
        self._nets: dict[str | None, MarkedNet] = {}

    def net(self, zone: int) -> MarkedNet:
        """The composed net for a robot in a zone."""
        room = self.building.room_of.get(zone)
        if room not in self._nets:
            where = self._map()
            if room is not None:
                where = refine(where, f"room:{room}", self._inside(room))
            names = (transition.name for transition in where.transitions)
            moves = {name: self.passages[name] for name in names if name in self.passages}
            parts = where, self._signals(moves), self._activity(moves), _task(moves)
            self._nets[room] = compose(*parts)
        return self._nets[room]

    def marking(self, zone: int, colours: Mapping[str, bool]) -> Marking:
        """A signal with no colour has no token: it is not green, and no change is foreseen."""
        signals = [f"{'green' if green else 'red'}:{name}" for name, green in colours.items()]
        return dict.fromkeys([f"zone:{zone}", self._place(zone), _MOVING, _SEARCHING, *signals], 1)

    def _place(self, zone: int) -> str:
        room = self.building.room_of.get(zone)
        return f"zone:{zone}" if room is None else f"room:{room}"

    def _map(self) -> MarkedNet:
        places = dict.fromkeys(map(self._place, range(len(self.building.cells))))
        moves = [
            Transition(name, {self._place(a): 1}, {self._place(b): 1})
            for name, (a, b) in self.passages.items()
            if self._place(a) != self._place(b)
        ]
        for signal, place, where in self._views:
            moves += [
                Transition(f"wait for {signal} {where}", permits={place: 1}),
                Transition(f"{signal} turns red {where}", permits={place: 1}, controllable=False),
            ]
        return MarkedNet(tuple(places), tuple(moves))

    def _inside(self, room: str) -> MarkedNet:
        zones = [zone for zone, its_room in self.building.room_of.items() if its_room == room]

        def arc(zone: int) -> dict[str, int]:
            return {f"zone:{zone}": 1} if self.building.room_of.get(zone) == room else {}

        moves = [Transition(name, arc(a), arc(b)) for name, (a, b) in self.passages.items()]
        places = tuple(f"zone:{zone}" for zone in zones)
        return MarkedNet(places, tuple(move for move in moves if move.takes or move.gives))

    def _signals(self, moves: Mapping[str, Passage]) -> MarkedNet:
        signals, guards = self.building.search.signals, self.building.guards
        transitions = [
            Transition(name, permits={f"green:{signal}": 1 for signal in guards[passage]})
            for name, passage in moves.items()
            if passage in guards
        ]
        for signal, _, where in self._views:
            red, green = {f"red:{signal}": 1}, {f"green:{signal}": 1}
            transitions += [
                Transition(f"wait for {signal} {where}", permits=red),
                Transition(f"{signal} turns red {where}", green, red, controllable=False),
            ]
        for signal in signals:
            red, green = {f"red:{signal}": 1}, {f"green:{signal}": 1}
            transitions.append(Transition(f"{signal} turns green", red, green, controllable=False))
        places = (f"{colour}:{signal}" for signal in signals for colour in ("red", "green"))
        return MarkedNet(tuple(places), tuple(transitions))

    def _activity(self, moves: Mapping[str, Passage]) -> MarkedNet:
        moving = {_MOVING: 1}
        waiting = {signal: {f"waiting:{signal}": 1} for signal in self.building.search.signals}
        transitions = [Transition(name, permits=moving) for name in moves]
        transitions += [Transition(name, moving, waiting[s]) for name, s in self.waits.items()]
        transitions += [
            Transition(f"{signal} turns green", arcs, moving, controllable=False)
            for signal, arcs in waiting.items()
        ]
        places = (_MOVING, *(place for arcs in waiting.values() for place in arcs))
        return MarkedNet(places, tuple(transitions))


def _task(moves: Mapping[str, Passage]) -> MarkedNet:
    """A trace ends with the find, as the way out needs no search."""
    searching = {_SEARCHING: 1}
    found = Transition("object found", searching, {_LEAVING: 1}, controllable=False)
    permits = (Transition(name, permits=searching) for name in moves)
    return MarkedNet((_SEARCHING, _LEAVING), (*permits, found))

"""Section 3: a row for each parameter, with its start, lock and bounds; and the constraints."""

from collections.abc import Iterator, Sequence
from functools import partial

from engine.errors import InputError
from engine.problem.groups import base_name
from engine.stopping import Stop
from fitapp.formatting.ranges import framed
from fitapp.state import State
from fitapp.views.kit import Node, button, error_note, fold, h, hint, number_field, row, slider, text_area
from fitapp.views.kit.nodes import icon
from fitapp.views.kit.paging import pager
from fitapp.views.sidebar import SidebarSection
from fitapp.views.sidebar.pins import pin_button, pin_list

PARAMETERS_PER_PAGE = 100
_LOCK = "M3 7h10v7H3zM5 7V5a3 3 0 0 1 6 0v2H9.5V5a1.5 1.5 0 0 0-3 0v2z"
_OPEN_LOCK = "M2 7h10v7H2zM8.5 7V4a3 3 0 0 1 6 0v1.5H13V4a1.5 1.5 0 0 0-3 0v3z"
_BRACKETS = "M2 2h4v1.6H3.6v8.8H6V14H2zM14 2h-4v1.6h2.4v8.8H10V14h4zM7 7h2v2H7z"


class StartSection(SidebarSection):
    watches = (*SidebarSection.watches, "runs")
    css = "start.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._unfolded: set[str] = set()
        self._first = 0  # the first parameter on the page

    def render(self) -> Node:
        state = self.state
        names = state.prepared.problem.names
        first = self._first if self._first < len(names) and len(names) > PARAMETERS_PER_PAGE else 0
        page = names[first : first + PARAMETERS_PER_PAGE]
        width = min(max(len(base_name(name)) for name in names) * 0.72 + 0.9, 7.5)
        undefined = not state.solving and not state.error and state.result.stop == Stop.NOT_FINITE_AT_START
        return h(
            "div",
            row(
                self.heading(3, "Start"),
                h("span", cls="grow"),
                pin_button(state),
                button("Find best fit", state.find_best, title="Search with no guess at all"),
            ),
            pager("Parameters", first, PARAMETERS_PER_PAGE, len(names), self._turn_page),
            h("div", self._by_group(page), cls="parameters", style=f"--name-width: {width:.1f}em"),
            self.error_about("start") or error_note(undefined and state.result.message),
            pin_list(state, page),
            self._constraints(),
            cls="stack",
        )

    def _turn_page(self, first: int) -> None:
        self._first = first

    def _by_group(self, names: Sequence[str]) -> Iterator[Node]:
        """A group's label heads its parameters, since a row has no room for it."""
        groups: dict[str, list[str]] = {"": []}
        for name in names:
            groups.setdefault(name.partition("[")[2][:-1], []).append(name)
        for label, members in groups.items():
            if label:
                yield h("p", label, cls="hint")
            yield from map(self._parameter, members)

    def _parameter(self, name: str) -> Node:
        state = self.state
        setup = self.state.setup
        value = setup.start.get(name, state.result.start[name])
        span = setup.view.sliders.get(name) or setup.view.ranges.get(name) or framed([value])
        locked = name in setup.fixed or base_name(name) in setup.fixed
        bounds = setup.bounds.get(name) or setup.bounds.get(base_name(name)) or (None, None)
        unfolded = name in self._unfolded

        def move(to: float, held: bool = False) -> None:
            state.move_start({name: to}, dragging=held)

        controls = row(
            h("span", base_name(name), cls="name", title=name),
            slider(
                f"{name} slider", value, span, move, log=name in setup.view.log_parameters and span[0] > 0
            ),
            number_field(f"Start of {name}", value, move, bare=True, digits=7),
            button(
                icon(_LOCK if locked else _OPEN_LOCK),
                partial(self._lock, name, None if locked else value),
                aria_label=f"Lock {name}",
                title=f"Hold {name} at this value",
                aria_pressed=str(locked).lower(),
            ),
            button(
                icon(_BRACKETS),
                lambda: self._unfolded.symmetric_difference_update({name}),
                aria_label=f"Bounds and slider range of {name}",
                title="Bounds and slider range",
                aria_expanded=str(unfolded).lower(),
                cls="primary" if bounds != (None, None) else None,
            ),
        )
        return h("div", controls, self._limits(name, bounds, span) if unfolded else None, cls="parameter")

    def _lock(self, name: str, value: float | None) -> None:
        fixed = self.state.setup.fixed
        # A lock on `Vmax` holds every group's; spell those out, so that one can be freed.
        spelt = {
            other: fixed.get(other, fixed.get(base_name(other)))
            for other in self.state.prepared.problem.names
        } | {name: value}
        self.state.change(fixed={other: held for other, held in spelt.items() if held is not None})

    def _limits(
        self, name: str, bounds: tuple[float | None, float | None], span: tuple[float, float]
    ) -> Node:
        def set_bounds(low: float | None, high: float | None) -> None:
            if low is not None and high is not None and low > high:
                raise InputError(f"The lower bound of {name}, {low:g}, is above its upper bound, {high:g}.")
            self.state.change(bounds=self.state.setup.bounds | {name: (low, high)})

        def set_span(low: float, high: float) -> None:
            self.state.change(view={"sliders": self.state.setup.view.sliders | {name: (low, high)}})

        bound = partial(number_field, optional=True, bare=True, placeholder="none")
        end = partial(number_field, bare=True, digits=5)
        return h(
            "div",
            row(
                h("span", "bounds"),
                bound(f"Lower bound of {name}", bounds[0], lambda low: set_bounds(low, bounds[1])),
                "to",
                bound(f"Upper bound of {name}", bounds[1], lambda high: set_bounds(bounds[0], high)),
            ),
            row(
                h("span", "slider"),
                end(f"Slider of {name} from", span[0], lambda low: set_span(low, span[1])),
                "to",
                end(f"Slider of {name} to", span[1], lambda high: set_span(span[0], high)),
            ),
            cls="stack limits",
        )

    def _constraints(self) -> Node:
        constraints = self.state.setup.constraints
        names = self.state.prepared.problem.names

        def typed(text: str) -> None:
            self.state.change(
                constraints=tuple(filter(None, map(str.strip, text.replace(";", "\n").splitlines())))
            )

        error = self.error_about("constraints")
        example = " + ".join(names[:2]) + " <= 1"
        return fold(
            f"Constraints ({len(constraints)})" if constraints else "Constraints",
            text_area(
                "Constraints",
                "; ".join(constraints),
                typed,
                bare=True,
                cls="code",
                rows=2,
                placeholder=example,
                data_enter=True,
            ),
            error or hint("Linear, with <=, >= or =. Separate several with semicolons."),
            open=bool(constraints or error),
        )

"""Undo, redo and Present, and passing messages."""

from fitapp.views.kit import HtmlView, Node, button, h, row


class HeaderButtons(HtmlView):
    watches = ("table", "setup", "presenting")
    live = False

    def render_key(self) -> object:
        return bool(self.state.history.past), bool(self.state.history.future), self.state.presenting

    def render(self) -> Node:
        state = self.state
        hidden = state.presenting  # their keys still work
        return row(
            button(
                "Undo",
                state.undo,
                disabled=not state.history.past,
                data_hotkey="ctrl+z",
                title="Ctrl+Z",
                hidden=hidden,
            ),
            button(
                "Redo",
                state.redo,
                disabled=not state.history.future,
                data_hotkey="ctrl+y ctrl+shift+z",
                title="Ctrl+Y",
                hidden=hidden,
            ),
            button(
                "Exit" if state.presenting else "Present",
                lambda: state.param.update(presenting=not state.presenting, maximised=""),
                key="present",
                title="Back to the whole app"
                if state.presenting
                else "Large plots and type, for a projector",
            ),
        )


class Notices(HtmlView):
    watches = ("notice",)
    css = "frame.css"

    def render(self) -> Node:
        dismiss = button("OK", lambda: self.state.param.update(notice=""))
        notice = row(h("p", self.state.notice, cls="grow"), dismiss, cls="notice")
        return h("div", notice if self.state.notice else None, role="status", aria_label="Notice")

"""Undo and redo, and passing messages."""

from fitapp.views.kit import HtmlView, Node, button, h, row


class UndoButtons(HtmlView):
    live = False

    def render(self) -> Node:
        state = self.state
        return row(
            button("Undo", state.undo, disabled=not state.history.past, data_hotkey="ctrl+z", title="Ctrl+Z"),
            button(
                "Redo",
                state.redo,
                disabled=not state.history.future,
                data_hotkey="ctrl+y ctrl+shift+z",
                title="Ctrl+Y",
            ),
        )


class Notices(HtmlView):
    watches = ("notice",)
    css = "frame.css"

    def render(self) -> Node:
        dismiss = button("OK", lambda: self.state.param.update(notice=""))
        notice = row(h("p", self.state.notice, cls="grow"), dismiss, cls="notice")
        return h("div", notice if self.state.notice else None, role="status", aria_label="Notice")

"""A view without a browser."""

import json


class Screen:
    """Reads what a view would send to the browser, and sends it events."""

    def __init__(self, kind, state):
        state.change(view={"tab": kind.tab, "result_part": kind.part or "estimates"})
        self.view = kind(state)
        self.view.__panel__()

    def elements(self, nodes=None):
        for node in json.loads(self.view._block.tree) if nodes is None else nodes:
            if not isinstance(node, str):
                yield node
                yield from self.elements(node[2])

    def text(self, node=None):
        if isinstance(node, str):
            return node
        return "".join(map(self.text, node[2] if node else json.loads(self.view._block.tree)))

    def rows(self, label):
        tables = [each for each in self.elements() if each[0] == "table" and each[1]["aria-label"] == label]
        return [[self.text(cell) for cell in row[2]] for row in self.elements(tables) if row[0] == "tr"]

    def use(self, name, value=None):
        key = next(
            each[1]["data-key"]
            for each in self.elements()
            if each[0] in ("input", "button") and each[1].get("aria-label", self.text(each)) == name
        )
        self.view._controls[key].handler(value)

import weakref

import ipywidgets
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import phik_widgets as pw


@pytest.fixture
def explore():
    made = []

    def make(data, **settings):
        made.append(pw.explore(data, **settings))
        made[-1].model.wait()
        return made[-1]

    yield make
    for explorer in made:
        explorer.close()


@pytest.fixture
def shell(cars):
    """IPython itself, with as much of a kernel as widgets ask for. What it displays goes to `published`.

    `fresh()` makes a table, and `frames` has a weak reference to each.
    """
    made = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    made.frames, made.published, made.request = [], [], {"header": {"msg_id": "request"}}
    made.kernel, made.get_parent = object(), lambda: made.request
    made.display_pub.publish = lambda **output: made.published.append(output)
    made.display_formatter.active_types = made.display_formatter.format_types

    def fresh():
        frame = cars.head(200).copy()
        made.frames.append(weakref.ref(frame))
        return frame

    made.user_ns.update(pw=pw, ipywidgets=ipywidgets, fresh=fresh)
    made.run = lambda code, cell: made.run_cell(code, store_history=True, cell_id=cell).raise_error()
    before = set(ipywidgets.widgets.widget._instances.values())
    yield made
    for widget in set(ipywidgets.widgets.widget._instances.values()) - before:
        widget.close()
    made.reset()
    InteractiveShell.clear_instance()

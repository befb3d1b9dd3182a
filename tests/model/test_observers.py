"""The model under other people's code: slow, failing and meddling observers, links and cancels."""

import contextlib
import gc
import random
import sys
import threading
import time
import weakref
from concurrent.futures import CancelledError

import pandas as pd
import pytest
import traitlets

import phik_widgets as pw


class Mirror(traitlets.HasTraits):
    value = traitlets.Any()


def mirror_of(model, name):
    mirror = Mirror()
    traitlets.dlink((model, name), (mirror, "value"), transform=lambda value: [value])
    return mirror


def test_an_observer_of_a_setting_can_wait_for_its_results(model):
    shapes = []
    model.observe(lambda _: shapes.append(model.wait(30).contingency.observed.shape), "bins")
    busy = mirror_of(model, "busy")
    model.bins = 4
    assert shapes == [(4, 6)] and busy.value == [False]


def test_a_wait_in_an_observer_keeps_its_timeout(model):
    model.observe(lambda _: model.wait(0.05), "method")
    with pytest.raises(TimeoutError):
        model.update(method="monte_carlo", n_simulations=1_000_000)


def test_a_slow_observer_holds_up_neither_the_user_nor_the_order(model):
    inside, release = threading.Event(), threading.Event()
    heard = []

    def slow(change):
        if not change.new and not inside.is_set():
            inside.set()
            assert release.wait(30)
        heard.append((change.old, change.new))

    model.observe(slow, "busy")
    busy = mirror_of(model, "busy")
    model.bins = 4
    assert inside.wait(30)
    model.bins = 5
    assert busy.value == [True]
    release.set()
    model.wait(30)
    assert heard == [(False, True), (True, False)] * 2 and busy.value == [False]


def test_links_end_on_what_an_earlier_observer_made_of_the_value(model):
    model.observe(lambda change: setattr(model, "noise_c", min(change.new, 2)), "noise_c")
    both_ways = Mirror()
    traitlets.link((model, "noise_c"), (both_ways, "value"))
    model.noise_c = 9
    assert model.noise_c == both_ways.value == 2


def test_a_failing_observer_of_a_setting_reaches_the_caller_after_the_others_have_heard(model):
    model.observe(lambda _: 1 / 0, "bins")
    bins = mirror_of(model, "bins")
    with pytest.raises(ZeroDivisionError):
        model.bins = 4
    assert bins.value == [4] and model.wait(30).contingency.observed.shape == (4, 6)
    with pytest.raises(ZeroDivisionError), model.hold_trait_notifications():
        model.bins = 5
        assert bins.value == [4]
    assert bins.value == [5]


@pytest.mark.parametrize("name", ["phik", "busy"])
def test_an_observer_that_exits_leaves_the_worker_alive(model, caplog, name):
    model.observe(lambda change: change.new is True or sys.exit(), name)
    for bins in (4, 5):
        model.bins = bins
        assert model.wait(30).contingency.observed.shape == (bins, 6)
    assert "SystemExit" in caplog.text


def test_where_no_thread_can_start_the_caller_does_the_work(cars, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    expected, heard = pw.phik_matrix(cars, bins=4), []
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", refuse)
        patch.setattr("phik_widgets.data.memory.parallel._THREADS_FROM_ELEMENTS", 1)
        explorer = pw.explore(cars)
        model = explorer.model
        model.observe(lambda change: heard.append(change.new), "phik")
        model.bins = 4
        assert not (model.busy or model.stale or model.error)
        pd.testing.assert_frame_equal(heard[-1], expected)
        assert model.wait(30).contingency.observed.shape == (4, 6)
    model.bins = 5
    assert model.wait(30).contingency.observed.shape == (5, 6)
    explorer.close()


def test_observers_come_and_go_as_in_traitlets(cars):
    heard = []

    class Own(pw.PhikModel):
        extra = traitlets.Int()

        @traitlets.observe("bins", "extra")
        def _hear(self, change):
            heard.append((self, change.name, change.new))

    with Own(cars, bins=3) as model:
        for _ in range(2):
            model.observe(heard.append, "seed")
        model.seed = 1
        model.unobserve(heard.append, "seed")
        model.seed, model.extra = 2, 7
    assert heard[0] == (model, "bins", 3) and heard[1].new == 1 and heard[2:] == [(model, "extra", 7)]


def test_a_model_that_nobody_refers_to_frees_its_thread_and_frame(cars):
    threads, frame = set(threading.enumerate()), cars.copy()
    model = pw.PhikModel(frame, method="monte_carlo", n_simulations=1_000_000)
    kept = weakref.ref(frame)
    del model, frame
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()
    gc.collect()
    assert kept() is None


def test_a_link_alone_keeps_a_model_at_work(cars):
    arrived, mirror = threading.Event(), mirror_of(pw.PhikModel(cars, bins=4), "phik")
    mirror.observe(lambda _: arrived.set())
    gc.collect()
    assert mirror.value[0] is not None or arrived.wait(30)


@pytest.mark.parametrize("seed", range(4))
def test_every_link_ends_equal_to_the_model(cars, seed):
    names = ["busy", "stale", "progress", "error", "pair", "bins", "noise_c", "target", "phik", "notes"]
    frame, chance = cars.head(300), random.Random(seed)
    model = pw.PhikModel(frame, method="asymptotic")
    meddling = iter(range(15))

    def act(chance):
        chance.choice(
            [
                lambda: setattr(model, "bins", chance.randint(2, 8)),
                lambda: setattr(model, "noise_c", chance.randint(0, 3)),
                lambda: setattr(model, "pair", chance.choice([None, chance.sample(list(frame), 2)])),
                lambda: setattr(model, "target", chance.choice([None, "area"])),
                model.cancel,
                model.refresh,
                lambda: model.wait(0.02),
            ]
        )()

    def troublesome(_):
        kind = chance.randrange(8)
        if kind < 2:
            time.sleep(chance.random() / 200)
        elif kind == 2:
            raise chance.choice([ZeroDivisionError, SystemExit])
        elif kind == 3 and next(meddling, None) is not None:
            act(chance)

    def user(seed):
        own = random.Random(seed)
        for _ in range(25):
            with contextlib.suppress(ZeroDivisionError, SystemExit, CancelledError, TimeoutError):
                act(own)
            time.sleep(own.random() / 100)

    model.wait(30).observe(troublesome, names)
    mirrors = {name: mirror_of(model, name) for name in names}
    users = [threading.Thread(target=user, args=[chance.random()]) for _ in range(2)]
    for thread in users:
        thread.start()
    for thread in users:
        thread.join()
    with contextlib.suppress(CancelledError):
        model.wait(30)
    for name, mirror in mirrors.items():
        assert mirror.value[0] is getattr(model, name) or mirror.value == [getattr(model, name)], name

    model.unobserve(troublesome, names)
    model.refresh()
    expected = pw.phik_matrix(frame, bins=model.bins, noise_c=model.noise_c)
    model.wait(30)
    pd.testing.assert_frame_equal(mirrors["phik"].value[0], expected)

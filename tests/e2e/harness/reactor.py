"""One background thread that reads every socket and pipe of a test, and waiting on what it read."""
import heapq
import itertools
import os
import selectors
import threading
import time
import traceback

# Only a failing test waits this long, so it can be generous.
TIMEOUT = float(os.environ.get("MCPTT_TEST_TIMEOUT", "20"))


class Reactor:
    """Callbacks run with `lock` held. The test's own thread takes it to touch shared state."""

    def __init__(self):
        self.lock = threading.Condition(threading.RLock())
        self.faults = []
        self._selector = selectors.EpollSelector()
        self._timers = []
        self._order = itertools.count()
        self._wake = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._running = True
        self.watch(self._wake, lambda: os.eventfd_read(self._wake))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def watch(self, source, on_readable):
        with self.lock:
            self._selector.register(source, selectors.EVENT_READ, on_readable)

    def forget(self, source):
        with self.lock:
            if self._selector.get_map().get(source):
                self._selector.unregister(source)

    def later(self, seconds, action):
        with self.lock:
            heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), action))
            if self._timers[0][2] is action:
                os.eventfd_write(self._wake, 1)

    def fault(self, text):
        """Fails the test at its next wait, or at its end."""
        with self.lock:
            self.faults.append(text)
            self.lock.notify_all()

    def wait(self, probe, what, timeout=None):
        """Returns the first true value of probe(). `what` is text, or a function giving text."""
        __tracebackhide__ = True
        deadline = time.monotonic() + (TIMEOUT if timeout is None else timeout)
        with self.lock:
            while not (result := probe()):
                left = deadline - time.monotonic()
                if self.faults or left <= 0:
                    why = "; ".join(self.faults) or "timed out"
                    self.faults.clear()
                    raise AssertionError(f"{why}: waiting for {what() if callable(what) else what}")
                self.lock.wait(left)
            return result

    def close(self):
        self._running = False
        os.eventfd_write(self._wake, 1)
        self._thread.join()
        self._selector.close()
        os.close(self._wake)

    def _run(self):
        timeout = None
        while self._running:
            ready = self._selector.select(timeout)
            with self.lock:
                for key, _ in ready:
                    if self._selector.get_map().get(key.fd) is key:
                        self._call(key.data)
                while self._timers and self._timers[0][0] <= time.monotonic():
                    self._call(heapq.heappop(self._timers)[2])
                timeout = self._timers[0][0] - time.monotonic() if self._timers else None
                self.lock.notify_all()

    def _call(self, action):
        try:
            action()
        except Exception:
            self.faults.append(traceback.format_exc())


def take(items, wanted):
    """Removes and returns the first item that `wanted` accepts, or None."""
    for index, item in enumerate(items):
        if wanted(item):
            return items.pop(index)
    return None


def eventually(probe, what, timeout=None, interval=0.02):
    """Polls for something that gives no event, such as a file or a database row."""
    __tracebackhide__ = True
    deadline = time.monotonic() + (TIMEOUT if timeout is None else timeout)
    while not (result := probe()):
        assert time.monotonic() < deadline, f"timed out: waiting for {what}"
        time.sleep(interval)
    return result

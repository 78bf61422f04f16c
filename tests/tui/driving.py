"""Uses the app as a reviewer does: by its keys, and by what is on the screen."""

import asyncio

from textual import events


class Reviewer:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def press(self, *keys):
        await self.type(*keys)
        await self.settle()

    async def type(self, *keys):
        """As `Pilot.press`, but waits for the messages that a key causes, not for the processor to fall idle."""
        for key in keys:
            self.app.post_message(events.Key(key, key if len(key) == 1 else None))
            for _ in range(3):
                await self.pilot.pause(0)

    async def search(self, text):
        await self.press("slash", *text, "enter")

    async def settle(self):
        """Until no thread is at work, and the screen stays as it is."""
        async with asyncio.timeout(120):
            quiet = 0
            while quiet < 3:  # a thread's result takes a round to arrive, and another to be laid out
                idle, seen = all(worker.is_finished for worker in self.app.workers), self.text
                await self.pilot.pause(0.01)
                quiet = quiet + 1 if idle and seen == self.text else 0

    async def wait_for(self, text):
        await self.wait_until(lambda: text in self.text)

    async def wait_until(self, holds):
        async with asyncio.timeout(120):
            while not holds():
                await asyncio.sleep(0.01)

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def page(self):
        """The details of the current row, as one line."""
        return " ".join(self.app.screen.browser.page.text.split())

    @property
    def listed(self):
        """The numbers of the changes on screen, from the top."""
        rows = (line.lstrip("│┃▌ ").split() for line in self.text.splitlines()[2:-2])
        return [int(row[1]) for row in rows if row[1:] and row[0] in "·✓✗" and row[1].isdigit()]


def decided(plan):
    """What the plan's folder holds, read afresh."""
    states = type(plan).open(plan.folder).decisions.states().to_list()
    return {change: state for change, state in enumerate(states, 1) if state != "pending"}

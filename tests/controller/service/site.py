"""A folder with a plant file, in which `plantsim` and `run` are started as a user would."""

import asyncio
import json
from contextlib import contextmanager
from datetime import timedelta

from controller.history import database
from controller.plant.file.load import load_plant
from drivers.clock import wall_s
from drivers.link import by_endpoint
from drivers.points import points_of
from drivers.polling.channel import Channel
from tests.processes import plant_on_free_ports, running, wait_until
from tests.support import START, boilerhouse, write_demand


class Site:
    def __init__(self, folder, speed=1, text=None):
        self.folder, self.speed = folder, speed
        self.plant_file = plant_on_free_ports(folder, text)
        self.plant = load_plant(self.plant_file)
        self.state, self.demand_file = folder / "state", folder / "demand.csv"
        self._log, self._began_s = folder / "run.log", wall_s()

    @property
    def now(self):
        """Near enough the simulator's time, once that runs."""
        return START + timedelta(seconds=(wall_s() - self._began_s) * self.speed)

    @contextmanager
    def simulator(self, demand, on, *options):
        log = self.folder / "plantsim.log"
        options += ("--demand", write_demand(self.demand_file, demand), "--speed", self.speed)
        with running(log, "plantsim", self.plant_file, "--on", on, *options):
            wait_until(lambda: "simulating" in log.read_text())
            self._began_s = wall_s()
            yield

    def service(self, *options, env=None):
        """Its log begins anew."""
        self._log.write_text("")
        if self.speed != 1:
            options += ("--speed", self.speed, "--start", self.now.isoformat(timespec="seconds"))
        return running(self._log, "run", self.plant_file, "--state", self.state, *options, env=env)

    def logged(self, **keys):
        *whole_lines, _ = self._log.read_text().split("\n")
        assert all(line.startswith("{") for line in whole_lines), self._log.read_text()
        return [line for line in map(json.loads, whole_lines) if keys.items() <= line.items()]

    def wait_for(self, count=1, **keys):
        """The newest such line of the log, once there are so many."""
        wait_until(lambda: len(self.logged(**keys)) >= count)
        return self.logged(**keys)[-1]

    def edit(self, old, new):
        text = self.plant_file.read_text()
        assert old in text
        self.plant_file.write_text(text.replace(old, new, 1))

    def query(self, sql, *values):
        with database.reading(self.state) as connection:
            return connection.execute(sql, values).fetchall()

    def alarms(self, key, boiler=None):
        sql = "SELECT state FROM alarms WHERE alarm = ? AND boiler IS ? ORDER BY rowid"
        return [state for (state,) in self.query(sql, key, boiler)]

    def replay(self):
        return boilerhouse("replay", self.state)

    def read(self, point):
        """One point of each boiler, through a connection of the test's own."""

        async def read():
            values = {}
            for endpoint, links in by_endpoint(
                {b.name: b.link for b in self.plant.boilers}
            ).items():
                patient = [link.model_copy(update={"timeout_s": 20.0}) for link in links.values()]
                channel = Channel(endpoint, patient)
                try:
                    for name, link in zip(links, patient, strict=True):
                        wanted = [p for p in points_of(name) if p.name == point]
                        async with channel.use(link) as connection:
                            [values[name]] = await connection.read(link, wanted)
                finally:
                    await channel.close()
            return [values[boiler.name] for boiler in self.plant.boilers]

        return asyncio.run(read())

    def wait_for_heartbeats(self):
        before = self.read("heartbeat")
        wait_until(lambda: all(a != b for a, b in zip(before, self.read("heartbeat"), strict=True)))

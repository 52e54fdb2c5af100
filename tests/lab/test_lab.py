"""The lab gives back what was put in."""

import errno
import json
import statistics
import sys
import unittest

import programs
from experiment import Experiment
from fleet import Fleet, address
from world import SECOND

PRELUDE = """
import ctypes, json, select, socket, struct, time
libc = ctypes.CDLL(None, use_errno=True)
TRUE_UTC, TRUE_AGE = 1000, 1001
def error():
    "The system clock minus UTC, read when nothing came in between."
    while True:
        before, now, after = map(time.clock_gettime_ns,
                                 (TRUE_UTC, time.CLOCK_REALTIME, TRUE_UTC))
        if after - before < 10000:
            return (now - (before + after) // 2) / 1e9
def stamp(controls):
    data, = (data for _, kind, data in controls if kind == 37)
    seconds, nanoseconds = struct.unpack_from("qq", data)
    return seconds * 10**9 + nanoseconds
"""

PING = """
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.setsockopt(socket.SOL_SOCKET, 37, 0x1a)  # SO_TIMESTAMPING, software
udp.bind(("", 5000))
def send():
    udp.sendto(b"x", (OTHER, 5000))
    return stamp(udp.recvmsg(99, 999, socket.MSG_ERRQUEUE)[1])
def receive():
    arrival = stamp(udp.recvmsg(99, 999)[1])
    assert time.time_ns() >= arrival, "a packet came before it arrived"
    return arrival
"""


class Lab(unittest.TestCase):
    def fleet(self, *lines, leap=0, **files):
        """Hosts with no daemons, in a run that has begun."""
        try:
            experiment = Experiment()
        except OSError as error:
            self.skipTest(f"cannot make private namespaces ({error.strerror})")
        self.addCleanup(experiment.close)
        for name, text in files.items():
            (experiment.folder / name).write_text(text)
        scenario = experiment.folder / "test.scenario"
        scenario.write_text("\n".join(["duration 1000", "settle 0", *lines]))
        fleet = experiment.add(lambda *place: Fleet("idle", *place), scenario,
                               leap=leap)
        experiment.begin()
        return fleet

    def python(self, fleet, host, script):
        """Runs a script on a host, and returns the JSON that it prints."""
        result = programs.run(fleet.hosts[host], sys.executable, "-c",
                              PRELUDE + script,
                              env=fleet.world.environment(host))
        self.assertEqual(result.stderr, "")
        return json.loads(result.stdout)

    def test_an_unsteered_clock_drifts_as_the_scenario_says(self):
        fleet = self.fleet("node h0 offset 0.25 skew 300e-6 wander 0",
                           "node h1 offset -3 skew -80e-6 wander 0")
        for host, offset, skew in ((0, 0.25, 300e-6), (1, -3, -80e-6)):
            for second in (0, 1, 600):
                self.assertAlmostEqual(
                    fleet.world.error(host, second * SECOND),
                    offset + skew * second, delta=2e-9)
            before, error, after = self.python(fleet, host, """
select.select([], [], [], 1)
age = time.clock_gettime
print([age(TRUE_AGE), error(), age(TRUE_AGE)])""")
            self.assertAlmostEqual(error, offset + skew * before,
                                   delta=5e-6 + abs(skew) * (after - before))

    def test_wander_and_pulse_noise_have_their_deviations(self):
        world = self.fleet(
            "node h0 offset 0 skew 0 wander 1e-7 receiver 3e-7").world
        errors = [world.error(0, second * SECOND) for second in range(1000)]
        steps = [a - 2 * b + c
                 for a, b, c in zip(errors, errors[1:], errors[2:])]
        self.assertAlmostEqual(statistics.stdev(steps), 1e-7, delta=1e-8)
        late = [world.pulse(0, second) - second * SECOND
                for second in range(1, 1000)]
        self.assertAlmostEqual(statistics.stdev(late), 300, delta=30)

    def delays(self, link, **files):
        """Of 400 packets each way, by their timestamps, in nanoseconds."""
        fleet = self.fleet("node h0 offset 0 skew 0 wander 0",
                           "node h1 offset 2 skew 0 wander 0",
                           f"link h0 h1 {link}", **files)
        echo = fleet.start(1, "echo", sys.executable, "-uc", f"""{PRELUDE}
OTHER = "{address(0)}"{PING}
print()
print(json.dumps([(receive(), send()) for _ in range(400)]))""")
        while echo.running() and not echo.log():
            fleet.world.sleep_until(fleet.world.now() / SECOND + 0.05)
        here = self.python(fleet, 0, f"""OTHER = "{address(1)}"{PING}
print(json.dumps([(send(), receive()) for _ in range(400)]))""")
        echo.popen.wait(60)
        there = json.loads(echo.log())
        return ([b[0] - 2 * SECOND - a[0] for a, b in zip(here, there)],
                [a[1] - b[1] + 2 * SECOND for a, b in zip(here, there)])

    def test_each_packet_takes_the_next_delay_of_a_trace(self):
        out, back = self.delays(
            "trace path from 2",
            path="0 1e-6 10e-6\n1 2e-6 20e-6\n2 3e-6 30e-6\n3 4e-6 40e-6\n")
        self.assertEqual(out, [2000, 3000, 4000, 1000] * 100)
        self.assertEqual(back, [20000, 30000, 40000, 10000] * 100)

    def test_a_crystal_and_a_pulse_follow_their_traces(self):
        world = self.fleet(
            "node h0 offset 0 skew 0 wander 0 crystal warming from 100 "
            "receiver 0 pulse errors",
            warming="0 0\n1000 10e-6\n", errors="0 5e-6\n1 -2e-6\n").world
        # From 1 ppm to 2 ppm.
        self.assertAlmostEqual(world.error(0, 100 * SECOND), 150e-6,
                               delta=2e-9)
        self.assertEqual([world.pulse(0, second) - second * SECOND
                          for second in (1, 2, 3)], [-2000, 5000, -2000])

    def test_stamps_have_the_delays_of_the_link(self):
        out, back = self.delays("floor 0.002 0.0005 queue 0 100e-6 shape 1")
        self.assertEqual(set(out), {2_000_000})
        self.assertAlmostEqual(min(back), 501_000, delta=1000)
        self.assertAlmostEqual(statistics.mean(back), 600_000, delta=20_000)

    def test_steering_moves_the_virtual_clock(self):
        fleet = self.fleet("node h0 offset 0 skew 0 wander 0")
        self.python(fleet, 0, """
timex = ctypes.create_string_buffer(256)
struct.pack_into("I12xq", timex, 0, 2, 100 << 16)  # ADJ_FREQUENCY, 100 ppm
print(libc.adjtimex(timex))""")
        now = fleet.world.now()
        early, late = (fleet.world.error(0, now + second * SECOND)
                       for second in (0, 10))
        self.assertAlmostEqual(late - early, 1e-3, delta=2e-9)
        self.assertEqual(fleet.world.error(0, 0), 0, "the past has changed")

    def test_no_call_that_sets_a_clock_reaches_the_kernel(self):
        fleet = self.fleet("node h0 offset 0 skew 0 wander 0")
        # Requests that would change nothing, and that the kernel would answer
        # with another result.
        errors, states, may_set = self.python(fleet, 0, """
def failure(function, *arguments):
    return function(*arguments) and ctypes.get_errno()
def state(function, *arguments):
    timex = ctypes.create_string_buffer(256)
    function(*arguments, timex)
    return struct.unpack_from("72xq", timex)[0] - int(time.time())
print([[failure(libc.clock_settime, 1, None),
        failure(libc.settimeofday, None, None),
        failure(libc.adjtime, None, None)],
       [state(libc.adjtimex), state(libc.ntp_adjtime),
        state(libc.clock_adjtime, 0)],
       libc.prctl(23, 25)])  # PR_CAPBSET_READ, CAP_SYS_TIME""")
        self.assertEqual(errors, [errno.ENOSYS] * 3)
        for seconds_from_virtual_time in states:
            self.assertLess(abs(seconds_from_virtual_time), 60)
        self.assertEqual(may_set, 0)

    def test_a_clock_that_is_not_told_misses_the_leap_second(self):
        fleet = self.fleet("node h0 offset 0 skew 0 wander 0",
                           "node h1 offset 0 skew 0 wander 0", leap=500)
        self.python(fleet, 0, """
timex = ctypes.create_string_buffer(256)
struct.pack_into("I36xi", timex, 0, 0x10, 0x10)  # ADJ_STATUS, STA_INS
print(libc.adjtimex(timex))""")
        self.assertEqual(
            [[fleet.world.error(host, when)
              for when in (500 * SECOND - 1, 500 * SECOND, 502 * SECOND)]
             for host in (0, 1)], [[0, 0, 0], [0, 1, 1]])

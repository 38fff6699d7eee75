"""The uplink through time: moving satellites, fading, handovers and failed parts."""

from collections import deque
from dataclasses import replace

import numpy as np

from entities.arrays import Floats, Ints
from entities.fading import Fading
from entities.kind import Delivery, Event, Network, Position, Working, World
from entities.orbits.earth import Sites, geodetic, offset_deg
from entities.orbits.sky import Sky
from entities.parts import Parts
from entities.radio import capacity_bps, from_db, from_dbm, noise_density_w_per_hz
from entities.uplink import layout
from entities.uplink.backhaul import Backhaul, BackhaulChannel
from entities.uplink.delivery import Access, access_rates, forwarded_bits
from entities.uplink.settings import UplinkSettings
from entities.uplink.slot import NO_SATELLITE, Allocation, Observation


class UplinkNetwork(Network[Observation, Allocation]):
    def __init__(self, settings: UplinkSettings, world: World) -> None:
        self._settings, self._world = settings, world
        stations = settings.base_stations
        stations_m = layout.place_stations(settings)
        ues_m = layout.place_ues(settings, stations_m, world.streams.generator("layout"))
        self._places_deg = {
            part: offset_deg(settings.latitude_deg, settings.longitude_deg, *map_m.T)
            for part, map_m in (("bs", stations_m), ("ue", ues_m))
        }
        sites = Sites.at(*self._places_deg["bs"])
        self._sky = Sky(world.constellation, sites, world.min_elevation_deg, world.clock)
        self._channel = BackhaulChannel(settings, self._sky, sites)
        self._mean_gain = layout.mean_access_gain(settings, stations_m, ues_m)
        self._blank = blank = _blank_observation(settings, world.clock.slot_s)
        k_factor = from_db(settings.rician_k_db) if settings.fading == "rician" else 0.0
        self._fading = Fading(world.streams, "fading", k_factor, blank.access_gain.shape)
        noise_w = blank.bs_noise_w_per_hz[:, None] * settings.subchannel_bandwidth_hz
        least_snr = from_db(settings.coverage_snr_db)
        self._covers = self._mean_gain * blank.ue_max_power_w / noise_w >= least_snr
        sat_noise_w = blank.sat_noise_w_per_hz[0] * settings.subchannel_bandwidth_hz
        self._least_backhaul_gain = least_snr * sat_noise_w / blank.bs_max_power_w

        self.queues = settings.ues
        satellite_ids = world.constellation.ids.tolist()
        self.parts = {
            "bs": Parts((range(stations),)),
            "satellite": Parts((satellite_ids,), self._sky.candidates),
            "link": Parts((range(stations), satellite_ids), self._links_in_play),
        }
        self._index_of_id = {number: index for index, number in enumerate(satellite_ids)}

        self._slot = 0
        self._backhaul: deque[Backhaul] = deque(maxlen=world.observation_delay_slots + 1)
        self._allocation = Allocation.idle(blank)
        self._access: Access | None = None  # of the standing allocation in the present slot, once needed
        self._tracked = np.full(stations, NO_SATELLITE)  # the satellite that each dish follows, even idle
        self._bandwidth_hz = np.zeros(stations)
        self._resumes_s = np.zeros(stations)  # when each BS's last interruption ends

    def begin_slot(self, slot: int) -> None:
        self._slot, self._access = slot, None
        self._backhaul.append(self._channel.at(slot))

    def observe(self, backlog_bits: Floats, working: Working) -> Observation:
        backhaul = self._backhaul[0]
        gain = _working_gain(backhaul, working)
        best = gain.max(axis=1)
        rows = np.argsort(-best, kind="stable")[: self._settings.max_satellites]
        rows = rows[best[rows] > 0]
        offered = backhaul.satellites[rows]

        backhaul_gain = np.zeros(self._blank.backhaul_gain.shape)
        backhaul_gain[: len(rows)] = gain[rows]
        satellite_id = np.full(len(backhaul_gain), NO_SATELLITE)
        satellite_id[: len(rows)] = self._world.constellation.ids[offered]
        linked = np.full(len(self._tracked), NO_SATELLITE)
        row, bs = np.nonzero(offered[:, None] == self._tracked)
        linked[bs] = row
        seen_slot = self._slot - len(self._backhaul) + 1
        return replace(
            self._blank,
            access_gain=self._access_gain(seen_slot, self._mean_gain * working["bs"][:, None]),
            backhaul_gain=backhaul_gain,
            backlog_bits=backlog_bits.copy(),
            time_s=self._now_s,
            satellite_id=satellite_id,
            linked_satellite=linked,
            interrupted_s=np.maximum(self._resumes_s - self._now_s, 0),
        )

    def adopt(self, observation: Observation, allocation: Allocation) -> list[Event]:
        assert observation.satellite_id is not None and observation.linked_satellite is not None
        self._allocation, self._access = allocation, None
        rows = allocation.bs_bandwidth_hz.argmax(axis=0)
        chosen_id = observation.satellite_id[rows]
        self._bandwidth_hz = allocation.bs_bandwidth_hz.sum(axis=0) * (chosen_id != NO_SATELLITE)
        events = []
        for bs in np.flatnonzero((self._bandwidth_hz > 0) & (rows != observation.linked_satellite)):
            if self._tracked[bs] != NO_SATELLITE:  # the first link of a run is already set up
                self._resumes_s[bs] = self._now_s + self._settings.handover_s
                old_id = self._world.constellation.ids[self._tracked[bs]]
                events.append(Event("handover", "bs", str(bs), f"from {old_id} to {chosen_id[bs]}"))
            self._tracked[bs] = self._index_of_id[chosen_id[bs]]
        return events

    def deliver(self, from_s: float, span_s: float, backlog_bits: Floats, working: Working) -> Delivery:
        blank, backhaul = self._blank, self._backhaul[-1]
        if self._access is None:
            self._access = access_rates(
                self._access_gain(self._slot, self._mean_gain),
                self._allocation.ue_power_w,
                blank.bs_noise_w_per_hz,
                blank.subchannel_bandwidth_hz,
            )
        gain = _working_gain(backhaul, working)
        in_use = (backhaul.satellites[:, None] == self._tracked) & (self._bandwidth_hz > 0)
        received_w = (gain * in_use).sum(axis=0) * self._allocation.bs_power_w
        backhaul_bps = capacity_bps(self._bandwidth_hz, received_w, blank.sat_noise_w_per_hz[:1])
        # A BS has no buffer, so an interruption stops both of its hops.
        lost_s = np.minimum(np.maximum(self._resumes_s - self._now_s - from_s, 0), span_s)
        usable_s = span_s - lost_s
        offered_bits = np.minimum(self._access.rate_bps * usable_s[self._access.bs], backlog_bits)
        has_link = gain > 0
        return Delivery(
            bits=forwarded_bits(self._access.bs, offered_bits, backhaul_bps * usable_s),
            connected=(gain >= self._least_backhaul_gain).any(axis=0) @ self._covers,
            gauges={
                "satellites_in_view": int(np.count_nonzero(has_link.any(axis=1))),
                "satellites_in_use": int(np.count_nonzero((has_link & in_use).any(axis=1))),
                "interrupted_share": lost_s.sum() / (span_s * len(lost_s)),
            },
        )

    def best_case(self, backlog_bits: Floats) -> Observation:
        gain = self._backhaul[-1].gain
        gain = gain[gain.any(axis=1)]
        backhaul_gain = np.zeros(self._blank.backhaul_gain.shape)
        if len(gain) <= len(backhaul_gain):
            backhaul_gain[: len(gain)] = gain
        else:  # failures and stale plans can bring any of them into use, so let each be as good as the best
            backhaul_gain[:] = gain.max(axis=0)
        access_gain = self._access_gain(self._slot, self._mean_gain)
        return replace(
            self._blank, access_gain=access_gain, backhaul_gain=backhaul_gain, backlog_bits=backlog_bits
        )

    def positions(self) -> list[Position]:
        marks = [
            Position(part, str(number), latitude, longitude, 0.0)
            for part, places_deg in self._places_deg.items()
            for number, (latitude, longitude) in enumerate(zip(*places_deg, strict=True))
        ]
        backhaul = self._backhaul[-1]
        seen = backhaul.gain.any(axis=1)
        ids = self._world.constellation.ids[backhaul.satellites[seen]]
        for number, *place in zip(ids, *geodetic(backhaul.position_m[seen]), strict=True):
            marks.append(Position("satellite", str(number), *place))
        return marks

    @property
    def _now_s(self) -> float:
        return self._world.clock.seconds(self._slot)

    def _access_gain(self, slot: int, mean_gain: Floats) -> Floats:
        if self._settings.fading == "none":
            return np.repeat(mean_gain[..., None], self._settings.subchannels, axis=-1)
        return mean_gain[..., None] * self._fading.at(slot)

    def _links_in_play(self, slot: int) -> tuple[Ints, int]:
        satellites, end_slot = self._sky.candidates(slot)
        stations = np.arange(self._settings.base_stations)[:, None]
        return (stations * len(self._index_of_id) + satellites).ravel(), end_slot


def _working_gain(backhaul: Backhaul, working: Working) -> Floats:
    up = working["link"][:, backhaul.satellites].T & working["satellite"][backhaul.satellites, None]
    return backhaul.gain * (up & working["bs"])


def _blank_observation(settings: UplinkSettings, slot_s: float) -> Observation:
    """The limits, which never change, with no channel and no backlog."""
    stations, satellites = settings.base_stations, settings.max_satellites
    sat_noise_w_per_hz = noise_density_w_per_hz(settings.sat_gain_dbi, settings.sat_g_over_t_db_per_k)
    return Observation(
        access_gain=np.zeros((stations, settings.ues, settings.subchannels)),
        backhaul_gain=np.zeros((satellites, stations)),
        ue_max_power_w=np.full(settings.ues, from_dbm(settings.ue_power_dbm)),
        bs_max_power_w=np.full(stations, from_db(settings.bs_power_dbw)),
        sat_bandwidth_hz=np.full(satellites, settings.sat_bandwidth_hz),
        subchannel_bandwidth_hz=settings.subchannel_bandwidth_hz,
        bs_noise_w_per_hz=np.full(stations, from_dbm(settings.bs_noise_dbm_per_hz)),
        sat_noise_w_per_hz=np.full(satellites, sat_noise_w_per_hz),
        max_subchannels_per_ue=settings.max_subchannels_per_ue,
        backlog_bits=np.zeros(settings.ues),
        slot_s=slot_s,
        handover_s=settings.handover_s,
    )

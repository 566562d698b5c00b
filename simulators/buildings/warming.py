"""The rooms' step, under the heat that their substations delivered."""

from simulators.buildings.arrays import BuildingModel, BuildingState
from simulators.buildings.comfort import discomfort_k
from simulators.compiling import kernel

J_PER_MWH = 3.6e9


@kernel
def warm(model: BuildingModel, state: BuildingState, settling: bool) -> None:
    """Gathers the heat until the buildings' own step is over. That is exact for its mean."""
    for at in range(len(model.buildings)):
        rooms, count = state.rooms[at], model.buildings[at].count
        rooms.summed_mw, rooms.summed_steps = rooms.summed_mw + rooms.q_mw, rooms.summed_steps + 1
        if not (rooms.ends_step or settling):
            continue
        heating_w = 1e6 * rooms.summed_mw / rooms.summed_steps / count + rooms.unexplained_w
        rooms.summed_mw = rooms.summed_steps = t_room_c = stored_j = 0.0
        for number in range(state.modes.shape[1]):
            mode = model.modes[at][number]
            steady = mode.per_outdoor_k * rooms.t_outdoor_c + mode.per_heating_w * heating_w
            steady += mode.from_gains
            away = 0.0 if settling else state.modes[at, number] - steady
            state.modes[at, number] = steady + mode.decay * away
            t_room_c += mode.air * (steady + mode.mean_decay * away)
            stored_j += mode.heat_j * state.modes[at, number]
        rooms.t_room_c, rooms.stored_mwh = t_room_c, count * stored_j / J_PER_MWH
        rooms.t_min_c, rooms.t_max_c = rooms.band_min_c, rooms.band_max_c
        rooms.steady_q_mw = rooms.band_steady_mw
        rooms.discomfort_k = discomfort_k(t_room_c, rooms.t_min_c, rooms.t_max_c)

"""The largest simulation that is served. Each limit is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class SimulationLimits(Limits):
    cells: int = Field(6_144, description="grid cells")
    kernel_cells: int = Field(768, description="grid cells in a model with a kernel")
    planar_cells: int = Field(262_144, description="grid cells in two dimensions")
    frame_values: int = Field(12_000_000, description="numbers in frames × grid points × species")
    film_values: int = Field(50_000_000, description="numbers in a film's frames × pixels × species")
    probes: int = Field(10_000, description="probes of a run")
    memory_nodes: int = Field(400, description="ages at which a run reads one memory kernel")
    history_values: int = Field(30_000_000, description="numbers in the history that the delays need")
    t_end: int = Field(10**12, description="time scales of the model in a run")
    steps: int = Field(20_000_000, description="time steps in a run")
    legs: int = Field(200, description="earlier legs of a run")
    starts: int = Field(32, description="starts at each point of an atlas, or in a phase plane")
    atlas_runs: int = Field(20_000, description="runs in an atlas")
    planar_atlas_runs: int = Field(2_000, description="runs in an atlas or a sweep in two dimensions")


SIMULATION_LIMITS = SimulationLimits()

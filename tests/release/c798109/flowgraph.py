"""A flowgraph in Python on the six blocks of release c798109, with every public import path."""

from gnuradio import analog, blocks, gr

from flowgraphs import Air, Dehopper, HopController, Hopper, SlotGrid, SlotMeter, SpectrumSensor
from flowgraphs.blocks.bridge import Bridge
from flowgraphs.blocks.channel import SimulatedChannel
from flowgraphs.blocks.receiver import Receiver
from flowgraphs.blocks.transmitter import Transmitter
from flowgraphs.phy.band import grid_band
from flowgraphs.settings import Impairments

band = grid_band(4, 903e6, 1e6, bandwidth_hz=1e6)
impairments = Impairments(carrier_offset_hz=100.0, delay_us=1.0, multipath_us=0.5)
lockstep = Transmitter(band), SimulatedChannel(band, impairments), Receiver(band), Bridge

frequencies_hz = [914.8125e6 + 125e3 * k for k in range(4)]
grid = SlotGrid(frequencies_hz, 0.008, 1e6, width_hz=125e3, guard_s=0.0016, centre_hz=915e6)
source = analog.sig_source_c(125e3, analog.GR_COS_WAVE, 5e3, 1.0)
hopper = Hopper(grid, interpolation=8, channels=None)
air = Air(grid, jammer_waveform="noise", occupant_power=1.0, seed=1, scenario=None)
dehopper = Dehopper(grid, decimation=8, channels=None, delay_samples=0, keep_guard=True)
meter = SlotMeter(grid, decimation=8, packets_per_slot=0, demodulator_delay=0)
sensor = SpectrumSensor(grid, delay_samples=0)
controller = HopController(
    "tcp://127.0.0.1:0", frequencies_hz, 0.008, lead=2, sample_rate_hz=125e3, bit_rate_bps=1e5,
    centre_hz=915e6, report_timeout_slots=30, fallback_key="key", realtime=False, keys=None,
)  # fmt: skip

graph = gr.top_block()
graph.connect(source, hopper, air, dehopper, meter, blocks.null_sink(gr.sizeof_gr_complex))
graph.connect(dehopper, controller)
graph.connect(air, sensor)
graph.msg_connect(controller, "hop", hopper, "hop")
graph.msg_connect(controller, "hop", dehopper, "hop")
graph.msg_connect(meter, "report", controller, "report")
graph.msg_connect(sensor, "sensing", controller, "sensing")
graph.run()

"""The instruments that can drive the amplifier: DAQ output, controller and generator."""

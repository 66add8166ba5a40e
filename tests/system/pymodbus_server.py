"""Units 1 and 2 of a pymodbus server, on a TCP port and a serial port at once. It prints each request."""

import asyncio
import sys

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def unit(number):
    bits = [SimData(0, count=1, values=[i % 3 == 0 for i in range(4096)], datatype=DataType.BITS)]
    holding = [SimData(0, count=1000, values=0, datatype=DataType.REGISTERS)]
    inputs = [SimData(0, values=[1000 * number + i for i in range(400)], datatype=DataType.REGISTERS)]
    return SimDevice(number, (bits, bits, holding, inputs))


def trace(is_sending, pdu):
    if not is_sending:
        print("request", pdu.function_code, pdu.address, pdu.count, flush=True)
    return pdu


async def main(port, path):
    tcp = ModbusTcpServer([unit(1), unit(2)], address=("127.0.0.1", int(port)), trace_pdu=trace)
    rtu = ModbusSerialServer([unit(1), unit(2)], port=path, baudrate=115200, trace_pdu=trace)
    rtu.context = tcp.context
    await rtu.serve_forever(background=True)
    await tcp.serve_forever()


asyncio.run(main(*sys.argv[1:]))

"""Runs the Arm machine code that mpy-cross makes of a viper function, on an emulated Cortex-M core.

No MicroPython is involved: the few runtime calls that such a function makes are answered here.
"""

import ast
import io

import numpy as np
from unicorn import UC_ARCH_ARM, UC_HOOK_CODE, UC_MODE_MCLASS, UC_MODE_THUMB, Uc, arm_const

from stresswave_host.firmware import build

CORES = {"armv6m": arm_const.UC_CPU_ARM_CORTEX_M0, "armv7emsp": arm_const.UC_CPU_ARM_CORTEX_M33}
WIDTHS = {"ptr8": "u1", "ptr16": "<u2", "ptr32": "<u4"}

_OBJECTS, _TABLE, _RUNTIME, _ARGUMENTS, _CODE, _STACK, _BUFFERS = (
    0x1000 * n for n in (1, 2, 3, 4, 5, 15, 16)
)
_N_CALLS = 80
# Entries of the runtime's table (py/nativeglue.h). The others only box and unbox, which is left out.
_DIVIDE, _MODULO = 46, 47
_REGISTERS = (
    arm_const.UC_ARM_REG_R0,
    arm_const.UC_ARM_REG_R1,
    arm_const.UC_ARM_REG_R2,
    arm_const.UC_ARM_REG_R3,
)


def machine_code(source, arch):
    """Name -> code, for each viper function of a module."""
    file = io.BytesIO(build.compile_all({"module.py": source}, arch)["module.mpy"][4:])

    def number():
        value, byte = 0, 0x80
        while byte & 0x80:
            (byte,) = file.read(1)
            value = value << 7 | byte & 0x7F
        return value

    def skip_constant():
        kind = file.read(1)[0]
        if kind == 10:
            for _ in range(number()):
                skip_constant()
        elif kind >= 5:
            file.read(number() + (kind <= 6))

    def functions():
        header = number()
        code = file.read(header >> 3)
        if header & 3:
            number()
            yield code
        for _ in range(number() if header & 4 else 0):
            yield from functions()

    n_names, n_constants = number(), number()
    for _ in range(n_names):
        length = number()
        file.read(0 if length & 1 else length // 2 + 1)
    for _ in range(n_constants):
        skip_constant()
    names = [node.name for node in ast.parse(source).body if getattr(node, "decorator_list", None)]
    return dict(zip(names, functions(), strict=True))


def run(code, arch, arguments, *, count=False):
    """Arguments are ints, or arrays that are updated. Returns the result, and the instructions if counted."""
    core = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
    core.ctl_set_cpu_model(CORES[arch])
    core.mem_map(0, _BUFFERS + 0x2000 * len(arguments))
    words = [
        _BUFFERS + 0x2000 * i if isinstance(each, np.ndarray) else each for i, each in enumerate(arguments)
    ]
    buffers = {
        word: each for word, each in zip(words, arguments, strict=True) if isinstance(each, np.ndarray)
    }
    memory = {
        # The function object and its context in one, then its constants: they lead to the runtime's table.
        _OBJECTS: np.uint32([0, _OBJECTS, 0, _OBJECTS + 16, *[_TABLE] * 32]),
        _TABLE: np.uint32(_RUNTIME + 1 + 2 * np.arange(_N_CALLS)),
        _RUNTIME: np.uint16([0x4770] * _N_CALLS),  # bx lr
        _ARGUMENTS: np.int32(words),
        _CODE: np.frombuffer(code, np.uint8),
    }
    for address, data in (memory | buffers).items():
        core.mem_write(address, data.tobytes())
    for register, value in zip(_REGISTERS, (_OBJECTS, len(words), 0, _ARGUMENTS), strict=True):
        core.reg_write(register, value)
    core.reg_write(arm_const.UC_ARM_REG_SP, _STACK)
    core.reg_write(arm_const.UC_ARM_REG_LR, 0x101)

    def signed(register):
        return (core.reg_read(register) ^ 2**31) - 2**31

    def divide(_, address, *__):
        results = divmod(signed(_REGISTERS[0]), signed(_REGISTERS[1]))
        core.reg_write(_REGISTERS[0], results[address == _RUNTIME + 2 * _MODULO] % 2**32)

    steps = []
    core.hook_add(UC_HOOK_CODE, divide, begin=_RUNTIME + 2 * _DIVIDE, end=_RUNTIME + 2 * _MODULO)
    if count:
        core.hook_add(UC_HOOK_CODE, lambda *_: steps.append(1))
    core.emu_start(_CODE + 1, 0x100)
    for address, buffer in buffers.items():
        buffer[:] = np.frombuffer(core.mem_read(address, buffer.nbytes), buffer.dtype)
    return signed(_REGISTERS[0]), len(steps)

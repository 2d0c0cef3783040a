"""What can be checked of an instruction set without a processor that has it."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding, ir

from spacy_parsekit.kernels.instructions import BFLOAT16, F32, I8, I32, INT8
from spacy_parsekit.kernels.int8 import PackedMatrix, quantize
from spacy_parsekit.kernels.simd import matrix_product
from tests.kernels.samples import exact_noise
from tests.kernels.test_int8 import integer_product
from tests.pipelines import ROOT

x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 processor")


def plain_multiply_add(builder, sums, inputs, weights):
    """Four products of bytes added to each lane, in IR that any processor can run."""
    lanes = sums.type.count
    as_bytes, as_words = ir.VectorType(I8, 4 * lanes), ir.VectorType(I32, 4 * lanes)
    products = builder.mul(
        builder.zext(builder.bitcast(inputs, as_bytes), as_words),
        builder.sext(builder.bitcast(weights, as_bytes), as_words),
    )
    for byte in range(4):
        mask = sums.type([*range(byte, 4 * lanes, 4)])
        sums = builder.add(sums, builder.shuffle_vector(products, products, mask))
    return sums


def test_the_tiles_of_avx512_cover_the_product():
    instructions = INT8["avx512vnni"]._replace(multiply_add=plain_multiply_add)
    multiply = matrix_product(instructions, I32)
    matrix, inputs = PackedMatrix(exact_noise(1, 128, 40), np.zeros(128)), exact_noise(2, 17, 40)
    output = exact_noise(3, 17, 128)
    expected = output + integer_product(matrix, inputs)
    run = numba.njit(lambda a, b, c, d, e: multiply(a, b, c, d, True, e))
    rows = np.zeros((len(inputs), 4 * matrix.strips.shape[1]), dtype=np.uint8)
    scales = np.array([[*map(quantize, inputs, rows)]], dtype=np.float32)
    run(rows, scales, matrix.strips, matrix.columns, output)
    assert np.allclose(output, expected, atol=1e-5)


@x86
@pytest.mark.parametrize(
    ("instructions", "sum_type", "features", "wanted"),
    [
        (INT8["avxvnni"], I32, "+avx2,+avxvnni", "{vex}\tvpdpbusd\t%ymm2, %ymm1, %ymm0"),
        (INT8["avx512vnni"], I32, "+avx512f,+avx512vnni", "vpdpbusd\t%zmm2, %zmm1, %zmm0"),
        (BFLOAT16, F32, "+avx512f,+avx512bf16", "vdpbf16ps\t%zmm2, %zmm1, %zmm0"),
    ],
)
def test_a_multiply_add_compiles_to_its_instruction(instructions, sum_type, features, wanted):
    sums, factor = (ir.VectorType(kind, instructions.lanes) for kind in (sum_type, I32))
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(sums, [sums, factor, factor]), "step")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(instructions.multiply_add(builder, *function.args))
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine(features=features)
    assert wanted in machine.emit_assembly(binding.parse_assembly(str(module)))


@x86
@pytest.mark.parametrize(
    ("variable", "value", "expected"),
    [
        ("NUMBA_CPU_FEATURES", "+avx2,+fma", "avx2"),
        ("NUMBA_CPU_FEATURES", "+avx2,+fma,+avxvnni,-avx512vnni", "avxvnni"),
        ("NUMBA_CPU_NAME", "generic", "None"),
        ("NUMBA_DISABLE_JIT", "1", "None"),
    ],
)
def test_the_choice_follows_what_numba_compiles_for(variable, value, expected):
    code = "from spacy_parsekit.kernels.cpu import int8_instructions as f; print(f())"
    environment = {**os.environ, variable: value}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT)
    assert printed.decode().strip() == expected

"""Small positive definite systems, inside kernels. Only the lower triangle is read."""

from .compiler import Floats, helper, subroutine


@subroutine
def factorise(matrix: Floats, size: int) -> None:
    """In place. The diagonal becomes the pivots."""
    for k in range(size):
        for row in range(k + 1, size):
            factor = matrix[row, k] / matrix[k, k]
            for column in range(k + 1, row + 1):
                matrix[row, column] -= factor * matrix[column, k]


@subroutine
def substitute(factors: Floats, values: Floats, size: int) -> None:
    """`values` become the solution."""
    for k in range(size):
        share = values[k] / factors[k, k]
        for row in range(k + 1, size):
            values[row] -= factors[row, k] * share
    for k in range(size - 1, -1, -1):
        for row in range(k + 1, size):
            values[k] -= factors[row, k] * values[row]
        values[k] /= factors[k, k]


@helper
def solve_in_place(matrix: Floats, values: Floats, size: int) -> None:
    factorise(matrix, size)
    substitute(matrix, values, size)

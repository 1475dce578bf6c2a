"""Small positive definite systems, inside kernels."""

from .compiler import Floats, subroutine


@subroutine
def solve_in_place(matrix: Floats, values: Floats, size: int) -> None:
    """`values` become the solution. Only the lower triangle is read, and no pivoting is needed."""
    for k in range(size):
        for row in range(k + 1, size):
            factor = matrix[row, k] / matrix[k, k]
            values[row] -= factor * values[k]
            for column in range(k + 1, row + 1):
                matrix[row, column] -= factor * matrix[column, k]
    for k in range(size - 1, -1, -1):
        for row in range(k + 1, size):
            values[k] -= matrix[row, k] * values[row]
        values[k] /= matrix[k, k]

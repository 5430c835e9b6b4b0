"""The back ends for one vehicle's QP."""

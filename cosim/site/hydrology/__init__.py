"""The river: flow records, their statistics, gauging and the flow that a plant may use."""

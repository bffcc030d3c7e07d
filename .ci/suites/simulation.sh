SIMULATION_RUNS=10000 npx vitest run simulation

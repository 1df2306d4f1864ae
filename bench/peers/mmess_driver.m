% Reads system.mat, takes BDF steps with mess_bdf_dre, and writes gains.mat.
given = load('system.mat');
here = cd(getenv('MMESS_PATH'));
mess_path();
cd(here);

count = numel(given.A);
sample = @(cells) @(t) cells{1 + round(t / given.span * (count - 1))};
states = find(any(given.E{end}, 2), 1, 'last');

eqn = struct('type', 'T', 'LTV', true, 'haveE', true, 'L0', zeros(states, 1), 'D0', 1);
eqn.A_time = sample(given.A);
eqn.E_time = sample(given.E);
eqn.dt_E_time = sample(given.dE);
eqn.B_time = sample(cellfun(@(B) B / sqrt(given.weight), given.B, 'UniformOutput', false));
eqn.C_time = sample(given.C);
eqn.Q = eye(rows(given.C{1}));
eqn.R = eye(columns(given.B{1}));

opts = struct('norm', 'fro', 'LDL_T', true);
opts.bdf = struct('time_steps', linspace(0, given.span, count), 'step', given.order, 'startup_iter', 8, ...
                  'trunc_tol', given.tolerance / 10);
opts.nm = struct('maxiter', 20, 'res_tol', given.tolerance, 'rel_diff_tol', eps, 'info', 0, ...
                 'accumulateRes', true, 'linesearch', false);
opts.adi = struct('maxiter', 200, 'res_tol', given.tolerance / 10, 'rel_diff_tol', eps, ...
                  'info', 0, 'compute_sol_fac', true);
opts.shifts = struct('method', 'projection', 'num_desired', 6);

if states < rows(given.A{1})
    eqn.manifold_dim = states;
    [oper, opts] = operatormanager(opts, 'dae_1');
else
    [oper, opts] = operatormanager(opts, 'default');
end

started = cputime();
out = mess_bdf_dre(eqn, opts, oper);
seconds = cputime() - started;

gains = cellfun(@(K) full(K) / sqrt(given.weight), out.Ks, 'UniformOutput', false);
save('-v7', 'gains.mat', 'gains', 'seconds');

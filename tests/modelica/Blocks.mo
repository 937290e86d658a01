package Blocks "The few blocks and circuit elements that the test models are drawn from"
  connector RealInput = input Real;
  connector RealOutput = output Real;
  connector BooleanOutput = output Boolean;

  connector Pin
    Real v(unit = "V");
    flow Real i(unit = "A");
  end Pin;

  connector Flange
    Real phi(unit = "rad");
    flow Real tau(unit = "N.m");
  end Flange;

  function interpolate "Linear interpolation in a table of two columns, which holds its ends"
    input Real table[:, 2];
    input Real x;
    output Real y;
  algorithm
    y := table[1, 2];
    for k in 2:size(table, 1) loop
      if x >= table[k, 1] then
        y := table[k, 2];
      elseif x > table[k - 1, 1] then
        y := table[k - 1, 2] + (table[k, 2] - table[k - 1, 2]) * (x - table[k - 1, 1]) /
          (table[k, 1] - table[k - 1, 1]);
      end if;
    end for;
  end interpolate;

  partial block OneToOne
    RealInput u;
    RealOutput y;
  end OneToOne;

  block Limiter
    extends OneToOne;
    parameter Real low, high;
  equation
    y = smooth(0, if u > high then high elseif u < low then low else u);
  end Limiter;

  block Lag
    extends OneToOne(y(start = first, fixed = true));
    parameter Real T(unit = "s");
    parameter Real first = 0;
  equation
    T * der(y) = u - y;
  end Lag;

  block Servo "A lag with a limit on its rate"
    extends OneToOne(y(start = first, fixed = true));
    parameter Real T(unit = "s"), stroke(unit = "s");
    parameter Real first = 0;
    Limiter rate(low = -1 / stroke, high = 1 / stroke);
  equation
    rate.u = (u - y) / T;
    der(y) = rate.y;
  end Servo;

  block Delay
    extends OneToOne;
    parameter Real T(unit = "s");
  equation
    y = delay(u, T);
  end Delay;

  block Table
    extends OneToOne;
    parameter Real points[:, 2];
  equation
    y = interpolate(points, u);
  end Table;

  block LimitedPI "PI control whose integral term tracks what was achieved"
    parameter Real gain, Ti(unit = "s"), low, high, first;
    RealInput error, achieved;
    RealOutput y;
    Limiter limiter(low = low, high = high);
    Lag reset(T = Ti, first = first);
  equation
    limiter.u = gain * error + reset.y;
    connect(achieved, reset.u);
    connect(limiter.y, y);
  end LimitedPI;

  partial model OnePort
    Pin p, n;
    Real v(unit = "V") = p.v - n.v;
    Real i(unit = "A") = p.i;
  equation
    p.i + n.i = 0;
  end OnePort;

  model Resistor
    extends OnePort;
    parameter Real R(unit = "Ohm");
  equation
    v = R * i;
  end Resistor;

  model Inductor
    extends OnePort(i(start = 0, fixed = true));
    parameter Real L(unit = "H");
  equation
    v = L * der(i);
  end Inductor;

  model VoltageSource
    extends OnePort;
    RealInput u;
  equation
    v = u;
  end VoltageSource;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model SpeedSource
    RealInput w(unit = "rad/s");
    Flange flange(phi(start = 0, fixed = true));
  equation
    der(flange.phi) = w;
  end SpeedSource;

  model Fan "A torque that rises with the square of the speed"
    parameter Real tau_rated(unit = "N.m"), w_rated(unit = "rad/s");
    RealInput loading;
    Flange flange;
    Real n = der(flange.phi) / w_rated;
  equation
    flange.tau = loading * tau_rated * n * abs(n);
  end Fan;
end Blocks;

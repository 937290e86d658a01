model Heater "A single-phase heater with a thermostat"
  parameter Real R(unit = "Ohm") = 26.5;
  parameter Real C = 300;
  parameter Real G = 30;
  input Real v[3](each unit = "V");
  output Real i[3](each unit = "A");
  output Real T(unit = "degC", start = 58, fixed = true);
  output Boolean on(start = true, fixed = true);
equation
  when T > 60 then
    on = false;
  elsewhen T < 57 then
    on = true;
  end when;
  i = {if on then v[1] / R else 0, 0, 0};
  C * der(T) = v[1] * i[1] - G * (T - 20);
end Heater;

model ScheduledFan "A fan on a flange, whose loading follows a time table"
  Blocks.RealInput w(unit = "rad/s", start = 157);
  Blocks.RealOutput tau(unit = "N.m");
  Blocks.SpeedSource drive;
  Blocks.Fan fan(tau_rated = 4000 / 157.08, w_rated = 157.08);
  Blocks.Table schedule(points = [0, 0.5; 0.3, 0.5; 0.8, 1]);
equation
  schedule.u = time;
  connect(schedule.y, fan.loading);
  connect(w, drive.w);
  connect(drive.flange, fan.flange);
  tau = fan.flange.tau;
end ScheduledFan;

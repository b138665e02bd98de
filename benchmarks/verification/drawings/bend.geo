// Half of a three-point-bend beam of depth 1 and span 4, with the crack along x. Pads spread the forces,
// since a point force would sink into a plastic material without limit.
DefineConstant[ a = 0.5, width = 1 ];
Point(1) = {0, 0, 0};  Point(2) = {a, 0, 0};  Point(3) = {width, 0, 0};  Point(4) = {width, (width - a) / 10, 0};
Point(5) = {width, 2.25 * width, 0};  Point(6) = {0, 2.25 * width, 0};  Point(7) = {0, 1.75 * width, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Curve("crack") = {1};  Physical Curve("ligament") = {2};
Physical Curve("load") = {3};   Physical Curve("support") = {6};
